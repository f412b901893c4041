//! Episodes that share their noise: their moments, and their bits.

use ndarray::{Array2, s};
use slqmc_features::transitions::Transitions;
use slqmc_features::{Evidence, Shard};
use slqmc_model::Plant;
use slqmc_model::matrix::relative_error;
use slqmc_sim::{Design, Experiment, Increments, Sampler, Scheme, Simd};

use crate::{finish, plant, sample, simulator};

fn common() -> Experiment {
    Experiment::default().common_noise(true)
}

fn transitions(evidence: Evidence) -> Transitions {
    let Evidence::Transitions(transitions) = evidence else { panic!("common noise has no rows") };
    *transitions
}

/// Equal starts, so that V is in the plant's own units.
fn unit_starts(plant: &Plant) -> Experiment {
    common().state_scale(vec![1.0; plant.states()]).input_scale(vec![1.0; plant.inputs()])
}

#[test]
fn the_exact_moments_of_one_state_are_those_of_geometric_brownian_motion() {
    let (a, c, window) = (0.4_f64, 0.6_f64, 0.25);
    let number = |value| Array2::from_elem((1, 1), value);
    let plant = Plant::new(number(a), number(1.0)).unwrap().with_noise(number(c), number(0.0));
    let plant = plant.unwrap();
    let asked = unit_starts(&plant).window_length(window).dt(window / 64.0);
    let exact = simulator(&plant, &asked, Simd::best()).exact(&|| false).unwrap();
    let Transitions { end, average, .. } = transitions(exact.evidence());
    let (mean, square) = ((a * window).exp(), ((2.0 * a + c * c) * window).exp());
    assert!((end.mean[[0, 0]] - (mean - 1.0)).abs() < 1e-12);
    assert!((end.mean[[0, 1]] - (mean - 1.0) / a).abs() < 1e-6);
    assert!((end.squares[[0, 0]] - (square - 2.0 * mean + 1.0)).abs() < 1e-6);
    assert!((average.mean[[0, 0]] - ((mean - 1.0) / (a * window) - 1.0)).abs() < 1e-10);
}

/// Random paths would err by about √(2/paths) = 0.4%, and Sobol points err several times less: a
/// false alarm takes well over five standard deviations.
#[test]
fn sampled_paths_have_the_exact_moments_of_their_scheme() {
    for (n, noises, additive) in [(1, 1, 0), (3, 2, 2), (7, 3, 0)] {
        let plant = plant(n, 2, noises, additive);
        for (scheme, antithetic) in [(Scheme::Euler, true), (Scheme::Weak2, false)] {
            let asked = unit_starts(&plant).scheme(scheme).antithetic(antithetic);
            let asked = asked.window_length(0.06).dt(0.02).sampler(Sampler::Sobol).paths(131_071);
            let exact = simulator(&plant, &asked, Simd::best()).exact(&|| false).unwrap();
            let exact = transitions(exact.evidence());
            let found = transitions(sample(&plant, &asked, Simd::best()).evidence());
            for (found, exact) in [(found.end, exact.end), (found.average, exact.average)] {
                let cores =
                    [&found.core, &exact.core].map(|core| core.slice(s![1.., 1..]).to_owned());
                let pairs = [
                    (&found.mean, &exact.mean),
                    (&found.sketched, &exact.sketched),
                    (&found.squares, &exact.squares),
                    (&cores[0], &cores[1]),
                ];
                for (found, exact) in
                    pairs.into_iter().chain(found.offset.iter().zip(&exact.offset))
                {
                    let error = relative_error(found, exact);
                    assert!(error < 1e-2, "n = {n}, {scheme:?}: {error}");
                }
                assert_eq!(found.offset.is_some(), additive > 0);
            }
        }
    }
}

#[test]
fn instruction_sets_threads_shards_and_extension_give_the_same_statistics() {
    for (n, noises, additive) in [(1, 1, 0), (3, 2, 1), (5, 0, 2), (13, 3, 0)] {
        let plant = plant(n, 1 + n % 3, noises, additive);
        for (sampler, scheme) in [(Sampler::Random, Scheme::Euler), (Sampler::Sobol, Scheme::Weak2)]
        {
            let asked =
                common().sampler(sampler).scheme(scheme).antithetic(n != 3).groups(3).paths(1001);
            let straight = sample(&plant, &asked, Simd::best());
            for (threads, simd) in (1..).zip(Simd::available()) {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                assert!(pool.install(|| sample(&plant, &asked, simd)) == straight, "{n}, {simd}");
            }
            let fewer = simulator(&plant, &asked.clone().paths(300), Simd::best());
            let all = simulator(&plant, &asked, Simd::best());
            let mut shards = [3, 6, 0, 5, 1, 4, 2].into_iter().map(|index| {
                let empty = fewer.design().empty_statistics(Shard::new(index, 7).unwrap());
                let mut begun = finish(&fewer, empty);
                begun.extend_to(1001);
                finish(&all, begun)
            });
            let mut merged = shards.next().unwrap();
            shards.for_each(|shard| merged.merge(shard).unwrap());
            merged.consolidate();
            assert!(merged == straight);
        }
    }
}

/// Stored statistics can be resumed and merged only while these hold.
#[test]
fn the_streams_and_sketches_of_common_noise_are_pinned() {
    let (small, large) = (plant(2, 1, 1, 0), plant(9, 2, 2, 1));
    let runs = [
        (&small, common()),
        (&small, common().scheme(Scheme::Euler).antithetic(false)),
        (&large, common().sampler(Sampler::Sobol)),
        (&large, common().increments(Increments::ThreePoint)),
    ];
    let digests =
        runs.map(|(plant, asked)| sample(plant, &asked.paths(2_101), Simd::best()).digest());
    assert_eq!(
        digests.each_ref().map(|digest| &digest[..16]),
        ["b05077f133372774", "18e78f6fbab4bc24", "916ab74cf40b2d5d", "df80caaa68ae3eb0"]
    );
}

#[test]
fn it_is_chosen_only_beyond_the_limits_of_the_papers_design_and_says_so() {
    let design = |n: usize, asked: &Experiment| Design::new(&plant(n, n / 4, 1, 0), asked);
    let (open, paper) = (Experiment::default(), Experiment::default().common_noise(false));
    for asked in [&open, &paper] {
        let within = design(64, asked).unwrap();
        assert!(within.plan.common.is_none() && within.experiment.common_noise.is_none());
    }
    let beyond = design(100, &open).unwrap();
    assert!(beyond.plan.common.is_some() && beyond.warnings[0].contains("common_noise = true"));
    assert_eq!(design(100, &beyond.experiment).unwrap().plan, beyond.plan);
    assert!(design(100, &paper).err().unwrap().reason.contains("common_noise"));
}

#[test]
fn keys_that_it_cannot_use_are_named() {
    let plant = plant(2, 1, 1, 0);
    let asked = crate::experiment(&plant).window_length(5.0).dt(0.01).common_noise(true);
    let design = Design::new(&plant, &asked).unwrap();
    assert!(design.warnings[0].ends_with("x0, windows, feedback, probe"), "{:?}", design.warnings);
    assert!(design.warnings[1].contains("too long") && design.plan.window_length <= 0.5);
    assert!(Design::new(&plant, &design.experiment).unwrap().warnings.is_empty());
}
