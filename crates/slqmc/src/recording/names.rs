//! How the names of columns are compared.

use slqmc_io::text::tidy;

/// A name, and the unit in brackets that ends it, if any.
pub(super) fn split_unit(name: &str) -> (&str, &str) {
    let bracketed = name.trim_end().strip_suffix([')', ']']);
    let split = bracketed.and_then(|name| name.split_once(['(', '[']));
    let slashed = || name.split_once('/').filter(|(_, unit)| unit.trim() != "dt");
    split.or_else(slashed).map_or((name, ""), |(name, unit)| (name, unit.trim()))
}

/// A name without its unit, spaces and punctuation: `x_1 [m]` and `x(1)` are both `x1`.
pub(super) fn simplified(name: &str) -> String {
    let name = tidy(name);
    let (name, unit) = split_unit(&name);
    let numbered = name.trim().len() == 1 && unit.bytes().all(|byte| byte.is_ascii_digit());
    let kept = name.chars().filter(|c| !c.is_whitespace() && !"_-.'\"".contains(*c));
    kept.chain(if numbered { unit } else { "" }.chars()).collect()
}
