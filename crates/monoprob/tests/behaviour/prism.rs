//! The PRISM language.

use monoprob::{Loader, Options};

use crate::{assert_refused, exact, try_exact, warnings};

const GOAL: &str = "P=? [F s=1]";

/// A model with `s` in 0..3, `x` fixed at 3, and these commands.
fn with(commands: &str) -> String {
    format!(
        "dtmc const double p;\nmodule m s : [0..3]; x : [-9..9] init 3;\n{commands}\nendmodule\n"
    )
}

fn states(model: &str) -> usize {
    Loader::text(model)
        .load(&Options::default())
        .unwrap()
        .info()
        .model
        .states
}

#[test]
fn operators_mean_what_the_manual_says_whether_folded_or_not() {
    let facts = [
        "!X=4",
        "X=4 => false => false",
        "(X=3 <=> true) & !(X=3 <=> false)",
        "-X^2=9 & 2^X^2=64 & 2*X^2=18",
        "X-1-1=1 & 12/X/2=2 & 1+X*2=7 & 12/X*2=8",
        "X/2=1.5 & X*0.1+0.2=0.5",
        "mod(-X,4)=1 & mod(-X,3)=0",
        "floor(-X/2)=-2 & ceil(X/2)=2 & round(-X/2)=-1 & round(X/2)=2",
        "min(X,2,7)=2 & max(X/2,1)=1.5 & func(max,X,4)=4",
        "pow(X,-2)=1/9 & pow(X*X,0.5)=3 & pow(X+5,2/3)=4",
        "log(X*X*X,3)=3 & floor(log(1000,X+7))=3 & ceil(log(X,2))=2",
        "(X=1 ? 1 : X=2 ? 2 : 5)=5",
        "X=3 | 1/(X-3)>0",
        "X>2 = true",
        "X*4000000000*4000000000*4000000000/1e27=192",
        "X!=-9 & X!=9 & X!=0 & X>=3 & X<=3 & !(X<3) & !(3<X) & !(X<0 | X>5)",
    ];
    for fact in facts {
        for operand in ["x", "3"] {
            let fact = fact.replace('X', operand);
            assert_eq!(
                exact(&with(&format!("[] s=0 & ({fact}) -> (s'=1);")), GOAL, ""),
                "1",
                "{fact}"
            );
            assert_eq!(
                exact(&with(&format!("[] s=0 & !({fact}) -> (s'=1);")), GOAL, ""),
                "0",
                "{fact}"
            );
        }
    }
}

#[test]
fn overlapping_guards_share_equally() {
    assert_eq!(
        exact(
            &with("[] s=0 -> p : (s'=1) + 1-p : (s'=2); [] s=0 -> (s'=2); [] s<1 -> (s'=1);"),
            GOAL,
            "p=1/2"
        ),
        "1/2"
    );
}

#[test]
fn a_branch_of_probability_zero_is_not_checked() {
    assert_eq!(
        exact(&with("[] s=0 -> x-3 : (s'=s+7) + 1 : (s'=1);"), GOAL, ""),
        "1"
    );
}

#[test]
fn probabilities_may_depend_on_the_state() {
    // It survives with 3/4 * 2/4 * 1/4.
    let model = with("[] s=0 & x>0 -> x/4 : (x'=x-1) + 1-x/4 : (s'=2); [] s=0 & x=0 -> (s'=1);");
    assert_eq!(exact(&model, GOAL, ""), "3/32");
}

#[test]
fn rounded_decimals_are_rescaled() {
    assert_eq!(
        exact(
            &with("[] s=0 -> 0.333333 : (s'=1) + 0.666666 : (s'=2);"),
            GOAL,
            ""
        ),
        "1/3"
    );
}

const COINS: &str = "dtmc const double p; const double q; formula idle = a=0;
    module first a : [0..2]; [flip] idle -> p : (a'=1) + 1-p : (a'=2); endmodule
    module second = first [a=b, p=q] endmodule ";

#[test]
fn synchronised_commands_multiply_after_renaming() {
    assert_eq!(exact(COINS, "P=? [X a=1 & b=2]", "p=1/2,q=1/3"), "1/3");
}

#[test]
fn a_system_block_chooses_what_synchronises() {
    let first_step = |system: &str| {
        exact(
            &format!("{COINS} system {system} endsystem"),
            "P=? [X a=1]",
            "p=1/2,q=1/3",
        )
    };
    assert_eq!(first_step("first || second"), "1/2");
    assert_eq!(first_step("first |[flip]| second"), "1/2");
    assert_eq!(first_step("first ||| second"), "1/4");
    assert_eq!(first_step("(first / {flip}) || second"), "1/4");
    assert_eq!(first_step("first {flip <- toss} |[flip]| second"), "1/2");
}

#[test]
fn a_module_whose_guard_is_false_blocks_its_action() {
    let model = "dtmc module a s : [0..1]; [go] s=0 -> (s'=1); endmodule module b [go] false -> true; endmodule";
    assert_eq!(exact(model, GOAL, ""), "0");
}

#[test]
fn an_init_block_is_solved_and_not_enumerated() {
    let model = "dtmc module m x : [0..100000000]; y : [0..100000000]; [] true -> true; endmodule
        init x+y=3 & x*y!=0 | x=99999999 & y>=x endinit";
    assert_eq!(states(model), 4);
}

#[test]
fn states_may_be_wider_than_any_machine_word() {
    for count in [3, 6, 10, 30] {
        let variables: String = (0..count)
            .map(|i| format!("v{i} : [-1000000..1000000] init -7;"))
            .collect();
        let commands: String = (0..count)
            .map(|i| format!("[] s={i} -> 1/2 : (v{i}'=v{i}+8) & (s'=s+1) + 1/2 : (s'=99);"))
            .collect();
        let model = format!("dtmc module m s : [0..99]; {variables} {commands} endmodule");
        assert_eq!(
            exact(&model, &format!("P=? [F v0=1 & v{}=1]", count - 1), ""),
            format!("1/{}", 1u64 << count)
        );
    }
}

#[test]
fn a_program_means_the_same_however_many_commands_it_has() {
    // Beyond 128 commands, guards are found by a tree, and synchronisation is resolved state by state.
    let padding: String = (0..200)
        .map(|i| format!("[] z={} -> true;", i + 1))
        .collect();
    let property = "P=? [X a=1 & b=2]";
    assert_eq!(
        exact(
            &format!("{COINS} module more z : [0..200]; {padding} endmodule"),
            property,
            "p=1/2,q=1/3"
        ),
        "1/3"
    );
}

#[test]
fn guards_with_far_apart_values_are_all_found() {
    let commands: String = (0..200)
        .map(|i| format!("[] s={} -> (s'={});", i * 1000, (i + 1) * 1000))
        .collect();
    assert_eq!(
        states(&format!(
            "dtmc module m s : [0..200000]; {commands} endmodule"
        )),
        201
    );
}

#[test]
fn rates_race_and_weigh_action_rewards() {
    let model = "stochastic rate r;
        module m s : [0..2]; [a] s=0 -> r : (s'=1); <> s=0 -> 3 : (s'=2); [a] s=0 -> 2 : true; endmodule
        rewards \"time\" true : 1; endrewards rewards \"as\" [a] true : 1; endrewards";
    assert_eq!(exact(model, GOAL, "r=1"), "1/4");
    assert_eq!(exact(model, "R{\"time\"}=? [F s>0]", "r=1"), "1/4");
    assert_eq!(exact(model, "R{2}=? [F s>0]", "r=1"), "3/4");
}

#[test]
fn a_model_without_a_type_is_an_mdp() {
    let model = "module m s : [0..2]; [] s=0 -> (s'=1); [] s=0 -> (s'=2); endmodule";
    assert_eq!(
        [
            exact(model, "Pmin=? [F s=1]", ""),
            exact(model, "Pmax=? [F s=1]", "")
        ],
        ["0", "1"]
    );
}

#[test]
fn a_constant_needs_a_value_only_if_the_query_depends_on_it() {
    let model = with("[] s=0 -> (s'=1);") + "const int K; label \"big\" = s>K;";
    assert_eq!(exact(&model, GOAL, ""), "1");
    assert_refused(&model, "P=? [F \"big\"]", "--const K=");
    assert_eq!(
        try_exact(
            &Loader::text(&model)
                .constant("K", 1)
                .property("P=? [F \"big\"]"),
            ""
        )
        .unwrap(),
        "0"
    );
}

#[test]
fn a_constant_that_divides_by_zero_is_an_error_only_where_it_is_used() {
    let model = |command| with(command) + "const int N = 0; const double share = 1/N;";
    assert_eq!(
        exact(&model("[] s=0 -> (N=0 ? 1 : share) : (s'=1);"), GOAL, ""),
        "1"
    );
    assert_refused(&model("[] s=0 -> share : (s'=1);"), GOAL, "divides by zero");
}

#[test]
fn parameters_may_be_declared_as_in_param() {
    let model = with("[] s=0 -> p : (s'=1) + 1-p : (s'=2);").replace("const double", "param float");
    assert_eq!(exact(&model, GOAL, "p=1/3"), "1/3");
}

#[test]
fn wrong_constants_are_refused() {
    let model = with("") + "const int N; const int M = 2;";
    for (constants, words) in [
        ("n=1", "did you mean `N`"),
        ("N=0.5", "expected an int"),
        ("p=0,5", "point"),
        ("N=1,N=2", "twice"),
    ] {
        let error = Loader::text(&model)
            .constants(constants)
            .load(&Options::default())
            .unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn mistakes_are_named() {
    for (commands, words) in [
        ("[] s=0 -> (s'=s+5);", "gets the value 5"),
        ("[] s=0 -> (s'=x/2);", "not whole"),
        ("[] s=0 -> (s'=1) & (s'=2);", "assigned twice"),
        ("[] s=0 -> 0.5 : (s'=1) + 0.6 : (s'=2);", "sum to 1.1"),
        ("[] s=0 -> 1.5 : (s'=1) + -0.5 : (s'=2);", "negative"),
        ("[] s=0 -> 1/s : (s'=1);", "divides by zero"),
        ("[] s -> (s'=1);", "expected a condition"),
        ("[] s==0 -> (s'=1);", "single `=`"),
        ("[] S=0 -> (s'=1);", "did you mean `s`"),
        ("[] s=0 -> (s'=1)", "expected `;`"),
        ("endmodule module n [] true -> (s'=1);", "another module"),
        (
            "endmodule module n = m [s=t] endmodule module o",
            "new name",
        ),
        ("endmodule formula a = b; formula b = a; module n", "itself"),
        (
            "endmodule global g : bool; module a [go] true -> (g'=true); endmodule module b [go] true -> (g'=false);",
            "twice at once",
        ),
    ] {
        assert_refused(&with(commands), GOAL, words);
    }
    for (kind, words) in [
        ("pta", "timed automata"),
        ("pomdp", "POMDP"),
        ("smg", "games"),
    ] {
        assert_refused(&with("").replace("dtmc", kind), GOAL, words);
    }
}

#[test]
fn an_error_shows_its_line() {
    let error = Loader::text(&with("[] s=0 -> (s'=y);"))
        .load(&Options::default())
        .unwrap_err();
    let expected = "there is no variable, constant or formula `y`
 --> <model>:3:15
  |
3 | [] s=0 -> (s'=y);
  |               ^
help: the choices are `p`, `s`, `x`";
    assert_eq!(error.to_string(), expected);
}

#[test]
fn named_systems_stand_for_their_processes() {
    let model = |blocks: &str| format!("{COINS} {blocks}");
    let first_step = |blocks: &str| exact(&model(blocks), "P=? [X a=1]", "p=1/2,q=1/3");
    assert_eq!(
        first_step(r#"system "main" first ||| second endsystem"#),
        "1/4"
    );
    let quiet = r#"system "quiet" (first / {flip}) endsystem"#;
    assert_eq!(
        first_step(&format!(r#"{quiet} system "quiet" || second endsystem"#)),
        "1/4"
    );
    assert_eq!(
        first_step(&format!(
            r#"system "all" "quiet" || second endsystem {quiet}"#
        )),
        "1/4"
    );

    let rivals = r#"system "a" first || second endsystem system "b" first ||| second endsystem"#;
    assert_eq!(first_step(rivals), "1/2");
    assert!(warnings(&model(rivals), "P=? [X a=1]").contains("first one is used"));
    for blocks in [
        r#"system "a" "a" || first endsystem"#,
        r#"system "a" endsystem"#,
    ] {
        assert_refused(&model(blocks), "P=? [X a=1]", "no such system");
    }
}

#[test]
fn a_grouping_on_which_tools_differ_asks_for_brackets() {
    let asks = |model: &str| warnings(model, GOAL).contains("add brackets");
    let guarded = |guard: &str| with(&format!("[] {guard} -> true;"));
    for guard in ["2^x^2=64", "-x^2=9", "s=1 => s=2 => s=3"] {
        assert!(asks(&guarded(guard)), "{guard}");
    }
    for guard in ["(2^x)^2=64", "2^(x^2)>0", "-(x^2)<0", "(-x)^2=9", "1-x^2<0"] {
        assert!(!asks(&guarded(guard)), "{guard}");
    }

    let composed = |system| {
        with("") + &format!("module a endmodule module b endmodule system {system} endsystem")
    };
    assert!(asks(&composed("m || a ||| b")));
    assert!(asks(&composed("m |[go]| a || b")));
    assert!(!asks(&composed("m || a || b")));
    assert!(!asks(&composed("m || (a ||| b)")));
}

#[test]
fn a_state_whose_rates_are_all_zero_is_a_deadlock() {
    let decay = "ctmc module m n : [0..2] init 2; [] true -> 3*n : (n'=max(n-1,0)); endmodule";
    assert_eq!(exact(decay, "T=? [F \"deadlock\"]", ""), "1/2");
    assert_eq!(exact(decay, "P=? [!\"deadlock\" U n=1]", ""), "1");
    assert_eq!(
        exact(decay, "filter(avg, T=? [F n=0], !\"deadlock\")", ""),
        "5/12"
    );

    let partners = "ctmc const double k;
        module a s : [0..2]; [] s=0 -> 1 : (s'=1) + 3 : (s'=2); [go] s=1 -> 2 : (s'=2); [] s=2 -> true; endmodule
        module b [go] true -> k : true; endmodule";
    let loader = Loader::text(partners).property("P=? [F \"deadlock\"]");
    assert_eq!(
        try_exact(&loader.clone().constant("k", 0), "").unwrap(),
        "1/4"
    );
    assert_eq!(try_exact(&loader.constant("k", 1), "").unwrap(), "0");
}

#[test]
fn a_repeated_weight_counts_each_time_and_only_where_it_is_whole() {
    let model = "dtmc const int N = 8; const int N2 = 2; module m s : [0..4];
        [] s=0 -> 1/N:(s'=1) + 1/N:(s'=2) + 1/N2:(s'=3) + 1/N:(s'=1) + 1/N :(s'=4); endmodule";
    assert_eq!(exact(model, "P=? [F s=1]", ""), "1/4");
    assert_eq!(exact(model, "P=? [F s=3]", ""), "1/2");
}

#[test]
fn a_zero_with_a_parameter_in_its_divisor_is_zero() {
    let model = "ctmc const double p; module m s : [0..2];
        [] s=0 -> 0/p:(s'=2) + p:(s'=1); endmodule";
    assert_eq!(exact(model, "P=? [F s=1]", "p=2"), "1");
    assert_eq!(exact(model, "P=? [s=1 U>=(0/p) s=0]", "p=2"), "1");
}
