//! What the simulator keeps, chooses and refuses.

use slqmc_sim::{Design, Experiment, Sampler, Simd};

use crate::{experiment, plant, sample};

#[test]
fn what_is_asked_is_kept_and_the_resolved_experiment_repeats_the_run() {
    let plant = plant(3, 2, 1, 1);
    let blank = || Experiment::default().paths(100);
    for asked in [
        blank(),
        blank().dt(0.003),
        blank().window_length(0.3).dt(0.1),
        blank().episodes(2),
        blank().windows(3).sampler(Sampler::Sobol),
        blank().x0(vec![1.0, 0.0, 2.0]),
        blank().probe(vec![vec![[1.0, 2.0, 3.0]], vec![]]),
        experiment(&plant).paths(100),
    ] {
        let resolved = Design::new(&plant, &asked).unwrap().experiment;
        let (wanted, got) = (serde_json::json!(asked), serde_json::json!(resolved));
        wanted.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&got[key], value));
        let statistics = sample(&plant, &asked, Simd::best());
        assert_eq!(slqmc_sim::experiment_of(&statistics), resolved);
        assert!(sample(&plant, &resolved, Simd::best()) == statistics, "{asked:?}");
    }
}

#[test]
fn a_step_that_does_not_divide_the_window_is_shortened_with_a_warning() {
    let design =
        Design::new(&plant(2, 1, 1, 0), &Experiment::default().window_length(0.5).dt(0.3)).unwrap();
    assert_eq!((design.experiment.dt, design.warnings.len()), (Some(0.25), 1));
}

#[test]
fn bad_experiments_name_their_key() {
    let blank = Experiment::default;
    for (key, asked) in [
        ("dt", blank().dt(0.0)),
        ("dt", blank().dt(f64::NAN)),
        ("dt", blank().dt(1e-300)),
        ("dt", blank().dt(2.0).window_length(1.0)),
        ("window_length", blank().window_length(-1.0)),
        ("paths", blank().paths(0)),
        ("paths", blank().paths(u64::MAX)),
        ("episodes", blank().episodes(1 << 40)),
        ("windows", blank().episodes(4000).windows(4_000_000)),
        ("groups", blank().groups(1)),
        ("x0", blank().x0(vec![1.0])),
        ("x0", blank().x0(vec![1.0, f64::INFINITY])),
        ("feedback", blank().feedback(vec![vec![1.0], vec![1.0]])),
        ("probe", blank().probe(vec![])),
        ("state_scale", blank().x0(vec![1.0, 1.0]).state_scale(vec![1.0, 1.0])),
    ] {
        let refusal = Design::new(&plant(2, 1, 1, 0), &asked).err();
        assert_eq!(
            refusal.map(|invalid| invalid.key),
            Some(format!("experiment.{key}")),
            "{asked:?}"
        );
    }
}
