//! The shards that statistics lack, in words.

use crate::Shard;

pub(crate) fn missing_shards(missing: &[Shard]) -> String {
    const MOST_NAMED: usize = 50;
    if missing == [Shard::WHOLE] {
        return "the run is unfinished".to_owned();
    }
    let names: Vec<String> = missing.iter().take(MOST_NAMED).map(ToString::to_string).collect();
    let more =
        missing.len().checked_sub(MOST_NAMED + 1).map(|more| format!(" and {} more", more + 1));
    format!("missing or unfinished shards: {}{}", names.join(", "), more.unwrap_or_default())
}
