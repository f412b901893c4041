//! Lists in messages.

/// The most items that a message names.
const MOST_NAMED: usize = 8;

/// "a, b and c", or the first few and a count of the rest.
pub fn listed(items: &[String]) -> String {
    match items {
        [] => String::new(),
        [only] => only.clone(),
        _ if items.len() > MOST_NAMED => {
            format!("{} and {} more", items[..MOST_NAMED].join(", "), items.len() - MOST_NAMED)
        }
        [others @ .., last] => format!("{} and {last}", others.join(", ")),
    }
}

/// The list of these states, which count from 0.
pub fn state_names(states: &[usize]) -> String {
    listed(&states.iter().map(|state| format!("x{}", state + 1)).collect::<Vec<_>>())
}
