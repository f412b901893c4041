//! Processes that work together, and the collective steps that a job needs of them.

use serde::Serialize;
use serde::de::DeserializeOwned;
use slqmc_features::{BatchPlan, Sums};

use crate::error::SentError;
use crate::{Error, ErrorKind, Result};

/// Processes that can send each other bytes, such as those of an MPI communicator.
///
/// Calls come one at a time, but not always from the caller's thread. Messages between two ranks
/// must arrive in order. A transport that fails should end all processes, as MPI does.
pub trait Ranks: Sync {
    /// This process's number, counted from 0.
    fn rank(&self) -> usize;
    /// The number of processes.
    fn size(&self) -> usize;
    /// Sends a message of any length to rank `to`.
    fn send(&self, to: usize, message: &[u8]);
    /// Waits for the next message of rank `from`.
    fn receive(&self, from: usize) -> Vec<u8>;
}

pub(super) struct Alone;

impl Ranks for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn send(&self, _: usize, _: &[u8]) {
        unreachable!("a lone rank has no parent and no child")
    }

    fn receive(&self, _: usize) -> Vec<u8> {
        unreachable!("a lone rank has no parent and no child")
    }
}

/// Ranks arranged in a binomial tree, so that each collective step takes log₂(size) messages.
#[derive(Clone, Copy)]
pub(super) struct Team<'a>(pub &'a dyn Ranks);

impl Team<'_> {
    pub(super) fn rank(self) -> usize {
        self.0.rank()
    }

    pub(super) fn is_alone(self) -> bool {
        self.0.size() == 1
    }

    /// Fails on every rank if it failed on any.
    pub(super) fn agree<T>(self, outcome: Result<T>) -> Result<T> {
        match outcome {
            Ok(value) => self.share(Ok(())).map(|_| value),
            Err(error) => Err(self.share::<()>(Err(error)).expect_err("this rank failed")),
        }
    }

    /// Every rank's value, in their order; or else the error of the first rank that has one.
    pub(super) fn share<T: Serialize + DeserializeOwned>(self, own: Result<T>) -> Result<Vec<T>> {
        if self.is_alone() {
            return own.map(|value| vec![value]);
        }
        let sent = own.as_ref().map_err(SentError::new);
        let mut all = serde_json::to_vec(&sent).expect("plain data");
        self.children().for_each(|child| all.extend(self.0.receive(child)));
        if let Some(parent) = self.parent() {
            self.0.send(parent, &all);
            all = self.0.receive(parent);
        }
        self.children().rev().for_each(|child| self.0.send(child, &all));

        let outcomes = serde_json::Deserializer::from_slice(&all).into_iter();
        let named = |(rank, outcome): (usize, serde_json::Result<std::result::Result<T, _>>)| {
            outcome.map_err(garbled)?.map_err(|sent: SentError| match rank {
                0 => sent.received_from(""),
                _ => sent.received_from(&format!("rank {rank}: ")),
            })
        };
        outcomes.enumerate().map(named).collect()
    }

    /// Moves the sums of all ranks into those of rank 0.
    pub(super) fn gather(self, sums: &mut Sums, plan: &BatchPlan) -> Result<()> {
        let mut outcome = Ok(());
        for child in self.children() {
            let theirs = Sums::read(&mut self.0.receive(child).as_slice(), plan);
            outcome = outcome.and(theirs.map(|theirs| sums.merge(theirs)).map_err(garbled));
        }
        if let Some(parent) = self.parent() {
            let mut bytes = Vec::new();
            std::mem::replace(sums, Sums::empty(plan)).write(&mut bytes).expect("into memory");
            self.0.send(parent, &bytes);
        }
        self.agree(outcome)
    }

    /// This rank's number without its lowest set bit.
    fn parent(self) -> Option<usize> {
        Some(self.rank() & self.rank().checked_sub(1)?)
    }

    /// In rising order, in which their subtrees follow each other without a gap.
    fn children(self) -> impl DoubleEndedIterator<Item = usize> {
        let (rank, size) = (self.rank(), self.0.size());
        let bits = 0..rank.trailing_zeros().min(size.ilog2() + 1);
        bits.map(move |bit| rank + (1 << bit)).filter(move |&child| child < size)
    }
}

fn garbled(error: impl std::fmt::Display) -> Error {
    let message = format!("a rank's message is garbled ({error}); run one build on all ranks");
    Error::new(ErrorKind::Machine, message)
}
