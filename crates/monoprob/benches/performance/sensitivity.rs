//! What all derivatives cost against one value.

use std::collections::BTreeSet;

use monoprob::Loader;

use super::{Fallible, header, options, timed};

/// The MAP kinase pathway of Huang and Ferrell, with one molecule of each protein. In each of its ten reactions an
/// enzyme binds a substrate, and then lets go of it as it was or as the product.
fn kinases() -> String {
    let reactions = [
        ["signal", "top0", "top1"],
        ["damper", "top1", "top0"],
        ["top1", "middle0", "middle1"],
        ["top1", "middle1", "middle2"],
        ["upper", "middle1", "middle0"],
        ["upper", "middle2", "middle1"],
        ["middle2", "last0", "last1"],
        ["middle2", "last1", "last2"],
        ["lower", "last1", "last0"],
        ["lower", "last2", "last1"],
    ];
    let mut constants = String::new();
    let mut module = String::new();
    for name in BTreeSet::from_iter(reactions.as_flattened()) {
        let is_present = !name.ends_with(['1', '2']);
        module += &format!("{name} : bool init {is_present};\n");
    }
    for (n, [enzyme, substrate, product]) in reactions.into_iter().enumerate() {
        constants += &format!(
            "const double bind{n} = 1; const double part{n} = 150; const double turn{n} = 150;\n"
        );
        let freed = format!("(bound{n}'=false) & ({enzyme}'=true)");
        module += &format!(
            "bound{n} : bool;
            [] {enzyme} & {substrate} -> bind{n} : (bound{n}'=true) & ({enzyme}'=false) & ({substrate}'=false);
            [] bound{n} -> part{n} : {freed} & ({substrate}'=true) + turn{n} : {freed} & ({product}'=true);\n"
        );
    }
    format!("ctmc {constants} module cell {module} endmodule label \"on\" = last2;")
}

/// A signal that passes through layers of enzymes. Each layer's substrate is switched on by the layer before, and off by
/// an enzyme of its own, both through a complex that mostly falls apart again. So each layer has six rates.
fn cascade(layers: usize) -> String {
    let mut model = "ctmc\n".to_owned();
    for layer in 0..layers {
        for (name, value) in [("bind", 1), ("part", 150), ("turn", 150)] {
            model += &format!(
                "const double {name}_on{layer} = {value}; const double {name}_off{layer} = {value};\n"
            );
        }
        let x = format!("x{layer}");
        let is_driven = match layer {
            0 => "true".to_owned(),
            _ => format!("x{}=2", layer - 1),
        };
        model += &format!(
            "module layer{layer} {x} : [0..3];
                [] {x}=0 & {is_driven} -> bind_on{layer} : ({x}'=1);
                [] {x}=1 -> part_on{layer} : ({x}'=0) + turn_on{layer} : ({x}'=2);
                [] {x}=2 -> bind_off{layer} : ({x}'=3);
                [] {x}=3 -> part_off{layer} : ({x}'=2) + turn_off{layer} : ({x}'=0);
            endmodule\n"
        );
    }
    model + &format!("label \"on\" = x{}=2;", layers - 1)
}

/// A message that is handed along a line, with a probability of its own for each hop.
fn relay(hops: usize) -> String {
    let constants = (0..hops).map(|hop| format!("const double p{hop} = 0.99{};\n", hop % 10));
    let commands =
        (0..hops).map(|hop| format!("[] at={hop} -> p{hop} : (at'=at+1) + 1-p{hop} : (at'=0);\n"));
    format!(
        "dtmc {} module line at : [0..{hops}]; {} [] at={hops} -> true; endmodule label \"on\" = at={hops};",
        constants.collect::<String>(),
        commands.collect::<String>()
    )
}

pub fn run() -> Fallible {
    header(&[
        "Model",
        "Property",
        "States",
        "Constants",
        "Value ms",
        "With all derivatives",
    ]);
    let rows = [
        ("kinases", kinases(), r#"T=? [F "on"]"#),
        ("kinases", kinases(), r#"P=? [F<=30 "on"]"#),
        ("cascade(5)", cascade(5), r#"T=? [F "on"]"#),
        ("relay(300)", relay(300), r#"T=? [F "on"]"#),
        ("relay(300)", relay(300), r#"P=? [F<=5000 "on"]"#),
    ];
    let plain = options();
    let mut sloped = options();
    sloped.gradient = true;
    for (name, model, property) in rows {
        let query = Loader::text(&model)
            .property(property)
            .vary("all")
            .load(&plain)?;
        // The first value pays for the reductions.
        query.sample(&[""], &plain)?;
        let (_, value) = timed(|| Ok(query.sample(&[""], &plain)?))?;
        let (_, gradient) = timed(|| Ok(query.sample(&[""], &sloped)?))?;
        println!(
            "| {name} | `{property}` | {} | {} | {:.2} | {:.1}× |",
            query.info().model.states,
            query.parameters().len(),
            1e3 * value,
            gradient / value
        );
    }
    Ok(())
}
