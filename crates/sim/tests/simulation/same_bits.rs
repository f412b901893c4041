//! Neither instruction set, threads, shards nor extension changes a bit.

use slqmc_features::Shard;
use slqmc_sim::{Experiment, Sampler, Scheme, Simd};

use crate::{experiment, finish, plant, sample, simulator};

const SAMPLERS: [Sampler; 2] = [Sampler::Random, Sampler::Sobol];

#[test]
fn every_instruction_set_gives_the_same_digest_for_every_shape() {
    let one_noise = (2..=4).map(|n| (n, 1, 0));
    for (n, noises, additive) in
        (1..=14).chain([33]).map(|n| (n, n % 4, n % 5 / 3)).chain(one_noise)
    {
        let plant = plant(n, 1 + n % 3, noises, additive);
        for (k, scheme) in [Scheme::Euler, Scheme::Weak2].into_iter().enumerate() {
            let asked = experiment(&plant).scheme(scheme).dt(0.05).groups(2).paths(1101);
            let asked = asked.sampler(SAMPLERS[(n + k) % 2]).antithetic(n % 3 == k);
            let best = sample(&plant, &asked, Simd::best()).digest();
            for simd in Simd::available() {
                assert_eq!(
                    sample(&plant, &asked, simd).digest(),
                    best,
                    "n = {n}, {scheme:?}, {simd}"
                );
            }
        }
    }
}

#[test]
fn threads_shards_and_extension_give_the_same_statistics() {
    let plant = plant(3, 1, 2, 0);
    for sampler in SAMPLERS {
        for asked in [Experiment::default(), experiment(&plant).dt(0.05).groups(3)] {
            let asked = asked.sampler(sampler).paths(20_001);
            let straight = sample(&plant, &asked, Simd::best());
            for threads in 1..=3 {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
                assert!(pool.install(|| sample(&plant, &asked, Simd::best())) == straight);
            }

            let fewer = simulator(&plant, &asked.clone().paths(7_000), Simd::best());
            let all = simulator(&plant, &asked, Simd::best());
            for order in [&[0][..], &[3, 6, 0, 5, 1, 4, 2], &[1, 5, 0, 2, 4, 3]] {
                let mut shards = order.iter().map(|&index| {
                    let shard = Shard::new(index, order.len() as u64).unwrap();
                    let mut begun = finish(&fewer, fewer.design().empty_statistics(shard));
                    begun.extend_to(20_001);
                    finish(&all, begun)
                });
                let mut merged = shards.next().unwrap();
                shards.for_each(|shard| merged.merge(shard).unwrap());
                merged.consolidate();
                assert!(merged == straight);
            }
        }
    }
}

/// Stored statistics can be resumed and merged only while these hold. A change that moves one
/// needs a new `STREAM_VERSION`. On another processor, they check the promise across machines.
#[test]
fn the_streams_of_this_version_are_pinned() {
    let (small, large) = (plant(2, 1, 1, 0), plant(9, 2, 2, 1));
    // Each size of batch, with more than one batch in a group.
    let (larger, largest) = (plant(16, 1, 1, 0), plant(32, 1, 1, 0));
    let runs = [
        (&small, Experiment::default()),
        (&small, experiment(&small).scheme(Scheme::Euler).dt(0.001).antithetic(false)),
        (&large, Experiment::default().sampler(Sampler::Sobol)),
        (&large, Experiment::default().episodes(2).windows(3).sampler(Sampler::Sobol)),
        (&large, experiment(&large).dt(0.05).groups(2)),
        (&larger, experiment(&larger).dt(0.05).groups(2)),
        (&largest, experiment(&largest).dt(0.05).groups(2)),
    ];
    let digests =
        runs.map(|(plant, asked)| sample(plant, &asked.paths(2_101), Simd::best()).digest());
    assert_eq!(slqmc_sim::STREAM_VERSION, 1);
    assert_eq!(
        digests.each_ref().map(|digest| &digest[..16]),
        [
            "a5bdf6b52f5e06d8",
            "d027728217d62aa9",
            "6386b313cbfa22f6",
            "561738c1150e59f9",
            "74d84b5dbd5dab4c",
            "9dac78472c8f8653",
            "27378675547dc3d3"
        ]
    );
}
