//! A job's collective steps, on threads that stand in for processes.

use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use slqmc::{ErrorKind, Job, Options, Problem, Ranks, Result, Statistics};

use crate::*;

type Wire = (Sender<Vec<u8>>, Mutex<Receiver<Vec<u8>>>);

struct Thread<'a> {
    rank: usize,
    /// By sender and then by receiver.
    wires: &'a [Vec<Wire>],
}

impl Ranks for Thread<'_> {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.wires.len()
    }

    fn send(&self, to: usize, message: &[u8]) {
        self.wires[self.rank][to].0.send(message.to_vec()).unwrap();
    }

    fn receive(&self, from: usize) -> Vec<u8> {
        let wire = self.wires[from][self.rank].1.lock().unwrap();
        wire.recv_timeout(Duration::from_secs(120)).expect("no deadlock")
    }
}

fn run_on(problems: &[Problem], job: &Job) -> Vec<Result<Option<Statistics>>> {
    let wire = |_| Some(channel()).map(|(to, from)| (to, Mutex::new(from))).unwrap();
    let wires: Vec<Vec<Wire>> =
        problems.iter().map(|_| problems.iter().map(wire).collect()).collect();
    let (wires, options) = (&wires, &Options::default().threads(1));
    std::thread::scope(|scope| {
        let spawn = |(rank, problem)| {
            scope.spawn(move || job.run_on(&Thread { rank, wires }, problem, options))
        };
        let threads: Vec<_> = problems.iter().enumerate().map(spawn).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

#[test]
fn a_checkpoint_resumes_under_any_number_of_ranks() {
    let problem = Problem::from_toml(&paper_with("paths = 30001")).unwrap();
    let folder = Folder::with(&[]);
    let job = Job::new(folder.path("run")).resume(true);
    for size in [2, 7, 1, 4, 13] {
        for outcome in run_on(&vec![problem.clone(); size], &job.clone().max_time(Duration::ZERO)) {
            assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Stopped);
        }
    }
    let outcomes = run_on(&vec![problem.clone(); 5], &job.checkpoint_every(Duration::ZERO));
    let digests: Vec<_> =
        outcomes.into_iter().flat_map(Result::unwrap).map(|s| s.digest()).collect();
    assert_eq!(digests, [slqmc::simulate(&problem, &Options::default()).unwrap().digest()]);
}

#[test]
fn ranks_pool_the_sums_of_common_noise() {
    let problem = Problem::from_toml(&paper_with("paths = 30001\ncommon_noise = true")).unwrap();
    let folder = Folder::with(&[]);
    let job = Job::new(folder.path("run")).resume(true);
    for outcome in run_on(&vec![problem.clone(); 3], &job.clone().max_time(Duration::ZERO)) {
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Stopped);
    }
    let shared = run_on(&vec![problem.clone(); 4], &job).swap_remove(0).unwrap().unwrap();
    assert_eq!(shared.digest(), slqmc::simulate(&problem, &Options::default()).unwrap().digest());
}

#[test]
fn a_rank_with_another_problem_fails_all_ranks_with_its_message() {
    for (line, cause) in [("seed = 2", "seed (2, not 1)"), ("dt = -1", "experiment.dt")] {
        let mut problems = vec![Problem::from_toml(PAPER).unwrap(); 6];
        problems[3] = Problem::from_toml(&paper_with(line)).unwrap();
        let folder = Folder::with(&[]);
        for outcome in run_on(&problems, &Job::new(folder.path("run"))) {
            let message = outcome.unwrap_err().to_string();
            assert!(message.starts_with("rank 3: ") && message.contains(cause), "{message}");
        }
        assert!(folder.names().is_empty());
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_says_how_to_get_it() {
    let folder = Folder::with(&[("p.toml", PAPER)]);
    folder.run("simulate p.toml --out run --mpi").ended(2, &["--features mpi"]);
}
