//! Which batches a set of statistics holds.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use slqmc_model::Invalid;

/// The most shards of one run.
pub const MAX_SHARDS: u64 = 1 << 20;

/// Part I of K of some work: the pieces whose number leaves I when divided by K.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shard {
    count: u64,
    index: u64,
}

impl Shard {
    /// All of the work: shard 0 of 1.
    pub const WHOLE: Self = Self { count: 1, index: 0 };

    /// Shard `index` of `count`, counted from 0.
    pub fn new(index: u64, count: u64) -> Result<Self, Invalid> {
        if index < count && count <= MAX_SHARDS {
            return Ok(Self { count, index });
        }
        let reason = format!("is {index}/{count}; give I/K with 0 ≤ I < K ≤ {MAX_SHARDS}");
        Err(Invalid::new("shard", reason))
    }

    /// I, counted from 0.
    pub fn index(self) -> u64 {
        self.index
    }

    /// K.
    pub fn count(self) -> u64 {
        self.count
    }
}

/// A shard's pieces. It is a trait so that `slqmc` can export [`Shard`] without it.
pub trait Pieces {
    /// How many of the pieces `0..total` are this shard's.
    fn share_of(self, total: u64) -> u64;

    /// The number of this shard's piece at `position`.
    fn piece(self, position: u64) -> u64;

    /// After how many positions this shard's pieces repeat their remainder modulo `modulus`.
    fn period(self, modulus: u64) -> u64;
}

impl Pieces for Shard {
    fn share_of(self, total: u64) -> u64 {
        total.saturating_sub(self.index).div_ceil(self.count)
    }

    fn piece(self, position: u64) -> u64 {
        self.index + position * self.count
    }

    fn period(self, modulus: u64) -> u64 {
        modulus / gcd(modulus, self.count)
    }
}

impl Default for Shard {
    fn default() -> Self {
        Self::WHOLE
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.index, self.count)
    }
}

impl FromStr for Shard {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let number = |part: &str| part.trim().parse().ok();
        let parsed = text.split_once('/').and_then(|(i, k)| Some((number(i)?, number(k)?)));
        let unreadable = || Invalid::new("shard", format!("is {text:?}; give I/K, such as 0/8"));
        let (index, count) = parsed.ok_or_else(unreadable)?;
        Self::new(index, count)
    }
}

/// Shards that share no batch, each with the number of its first batches that are done.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Coverage(BTreeMap<Shard, u64>);

impl Coverage {
    /// One shard, with `done` batches.
    pub fn of(shard: Shard, done: u64) -> Self {
        Self(BTreeMap::from([(shard, done)]))
    }

    /// Each shard and its batches done.
    pub fn parts(&self) -> impl Iterator<Item = (Shard, u64)> + '_ {
        self.0.iter().map(|(&shard, &done)| (shard, done))
    }

    /// The one shard held and its batches done, unless several were merged.
    pub fn single(&self) -> Option<(Shard, u64)> {
        self.parts().next().filter(|_| self.0.len() == 1)
    }

    /// All batches done.
    pub fn done(&self) -> u64 {
        self.0.values().sum()
    }

    /// The batches done of one shard.
    pub fn done_in(&self, shard: Shard) -> u64 {
        self.0.get(&shard).copied().unwrap_or(0)
    }

    /// Records the batches done of a shard that is held, or that overlaps none.
    pub fn set(&mut self, shard: Shard, done: u64) {
        self.0.insert(shard, done);
    }

    /// The shard held that shares batches with `new`.
    pub(crate) fn overlap(&self, new: Shard) -> Option<Shard> {
        if self.0.contains_key(&new) {
            return Some(new);
        }
        // Distinct shards of one count are disjoint, so only the other counts need a look.
        let coarser = self.0.range(..Shard { count: new.count, index: 0 });
        let finer = self.0.range(Shard { count: new.count + 1, index: 0 }..);
        let overlaps = |held: &Shard| {
            let period = gcd(held.count, new.count);
            held.index % period == new.index % period
        };
        coarser.chain(finer).map(|(&held, _)| held).find(overlaps)
    }

    /// Forgets the batches numbered `total` and above.
    pub(crate) fn truncate(&mut self, total: u64) {
        self.0.iter_mut().for_each(|(shard, done)| *done = shard.share_of(total).min(*done));
    }

    /// The shards that are absent or unfinished, of a run of `total` batches.
    pub fn missing(&self, total: u64) -> Vec<Shard> {
        let unfinished = self.parts().filter(|&(shard, done)| done < shard.share_of(total));
        let mut missing: Vec<Shard> = unfinished.map(|(shard, _)| shard).collect();
        // Absent shards are named in the coarsest division that every shard held is a union of.
        let common = self.0.keys().try_fold(1, |count, held| {
            Some(count / gcd(count, held.count) * held.count).filter(|&lcm| lcm <= MAX_SHARDS)
        });
        if let Some(count) = common {
            let mut held = vec![false; count as usize];
            for shard in self.0.keys() {
                (shard.index..count).step_by(shard.count as usize).for_each(|index| {
                    held[index as usize] = true;
                });
            }
            let absent = (0..count.min(total)).filter(|&index| !held[index as usize]);
            missing.extend(absent.map(|index| Shard { count, index }));
        }
        missing.sort();
        missing
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
