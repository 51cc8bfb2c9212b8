//! A region's text for people, in which many equal bounds are written once.

use indexmap::IndexMap;

/// So many parameters with the same bounds are joined.
const MANY: usize = 10;

/// The lower bound with its relation, the name, and the upper bound with its relation.
fn range(entry: &str) -> Option<(&str, &str, &str)> {
    let relations: Vec<_> = entry.match_indices('<').map(|(index, _)| index).collect();
    let [first, second] = relations[..] else {
        return None;
    };
    let start = first + 1 + usize::from(entry[first + 1..].starts_with('='));
    Some((&entry[..start], &entry[start..second], &entry[second..]))
}

/// Such as `0.1<=p0,p1,...,p299<=0.9 (300 parameters),p0+p1<=1`.
pub(super) fn in_brief(region: &str) -> String {
    let mut groups: IndexMap<(&str, &str), Vec<&str>> = IndexMap::new();
    for (low, name, high) in region.split(',').filter_map(range) {
        groups.entry((low, high)).or_default().push(name);
    }

    let mut entries = Vec::new();
    for entry in region.split(',') {
        let group = range(entry).map(|(low, name, high)| (low, name, high, &groups[&(low, high)]));
        match group.filter(|(.., names)| names.len() >= MANY) {
            None => entries.push(entry.to_owned()),
            Some((low, name, high, names)) if name == names[0] => {
                let (second, last, count) = (names[1], names[names.len() - 1], names.len());
                entries.push(format!(
                    "{low}{name},{second},...,{last}{high} ({count} parameters)"
                ));
            }
            Some(_) => {}
        }
    }
    entries.join(",")
}

#[cfg(test)]
mod tests {
    use super::in_brief;

    #[test]
    fn only_many_equal_bounds_are_joined() {
        let many: Vec<_> = (0..300).map(|index| format!("0.1<=p{index}<0.9")).collect();
        assert_eq!(
            in_brief(&format!("0<q<1,{},0<r<1,p0+q<=1", many.join(","))),
            "0<q<1,0.1<=p0,p1,...,p299<0.9 (300 parameters),0<r<1,p0+q<=1"
        );
    }
}
