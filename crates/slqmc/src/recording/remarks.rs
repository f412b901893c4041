//! Words for what the default estimator found.

use slqmc_vi::identification::{Findings, Misfit, Reason, SensorNoise};

use super::intake::Intake;

/// The entries of an operating point that a warning shows.
const MOST_SHOWN: usize = 8;

/// What the user should know of the log, whether or not it gave an answer.
pub(super) fn on_findings(intake: &Intake, found: &Findings) -> Vec<String> {
    let mut remarks = Vec::new();
    if let Some(point) = &found.offset {
        remarks.push(format!(
            "the log is offset: the plant rests at the operating point x₀ = {}, u₀ = {}, and not at \
             the origin. The gain is for u − u₀ = K(x − x₀), about this or any other equilibrium",
            shown(&point.x),
            shown(&point.u)
        ));
    }
    if found.input_delay > 0 && intake.settings().input_delay.is_none() {
        let (samples, more) =
            (found.input_delay, if found.delay_at_limit { " or more" } else { "" });
        remarks.push(format!(
            "the states answer the input {samples} sample{}{more} late. The fit allows for that \
             delay, and the gain is for the plant without it. If the delay is known, set input_delay",
            if samples == 1 { "" } else { "s" }
        ));
    }
    let first = |reason: Reason| {
        let step = found.left_out.iter().find(|step| step.reason == reason);
        step.map(|step| format!(" and first at t = {:?}", step.time)).unwrap_or_default()
    };
    if found.glitch_steps > 0 {
        remarks.push(format!(
            "the state jumps far more than its noise explains, in {} of the steps{}. They were left \
             out, as glitches or resets",
            found.glitch_steps,
            first(Reason::Glitch)
        ));
    }
    if found.odd_steps > 0 {
        remarks.push(format!(
            "the time between samples is too far from the usual one for so fast a plant, in {} of \
             the steps{}. They were left out",
            found.odd_steps,
            first(Reason::OddLength)
        ));
    }
    if found.sensor_noise != SensorNoise::None && found.instrument_lag == 0 {
        remarks.push(
            "the sensors are noisy, and the trajectories too short to take that out, which causes a \
             bias that the standard errors leave out. Record longer trajectories"
                .to_owned(),
        );
    }
    if found.noise_left_out {
        remarks.push(
            "the noise grows with the signals, but the gain does not allow for that. It takes at \
             most 64 states and inputs together, and samples that are fast beside the plant's motion"
                .to_owned(),
        );
    }
    if found.noise_ambiguous {
        remarks.push(
            "the noise grows with the signals, but a probe of two levels cannot tell its own share \
             from additive noise, so the gain may be too bold. Give the probe three levels or more"
                .to_owned(),
        );
    }
    remarks
}

/// The checks that the fit failed, and their likely causes. `halves` is how far their gains differ.
pub(super) fn on_misfit(intake: &Intake, misfit: Misfit, halves: Option<f64>) -> Option<String> {
    let persistent = misfit
        .persistent
        .map(|state| format!("the residuals of {} are not white", intake.described(state)));
    let halves_differ = misfit.halves_disagree.then(|| match halves {
        Some(share) => format!("the halves of the log disagree, by {:.1}% in K", 100.0 * share),
        None => "the halves of the log disagree".to_owned(),
    });
    let lags_differ =
        misfit.lags_disagree.then(|| "quick and slow motions give different plants".to_owned());
    let sizes_differ =
        misfit.sizes_disagree.then(|| "small and large motions give different plants".to_owned());
    let causes = if misfit.sizes_disagree {
        "a non-linear plant, as with friction or a saturating input, or else a missing state"
    } else if misfit.persistent.is_some() {
        "a missing state, such as the lag of an actuator or a sensor, a non-linear plant, or a slow \
         disturbance"
    } else if misfit.lags_disagree {
        "a missing state, a delay of a fraction of a sample, or a non-linear plant"
    } else {
        "a non-linear plant, one that changed during the log, or a half that excites it too little"
    };
    let failures: Vec<String> =
        [persistent, halves_differ, lags_differ, sizes_differ].into_iter().flatten().collect();
    misfit.any().then(|| {
        format!(
            "the model does not fit the log: {}. The likely cause is {causes}. The standard errors \
             are widened, but cannot cover all that the model lacks",
            failures.join("; ")
        )
    })
}

/// For a continuous gain that is unstable when it is held at the log's rate.
pub(super) fn on_hold(sample_time: f64) -> String {
    let step = sample_time as f32;
    format!(
        "this gain is for an input that varies continuously, and would not stabilise the plant if \
         it were held at the log's rate. For the best gain at that rate, set hold (--hold {step:?})"
    )
}

pub(super) fn on_delay() -> String {
    "this gain would not stabilise the plant with the delay that the log shows. Shorten the delay, \
     or raise R for a gentler gain"
        .to_owned()
}

fn shown(values: &[f64]) -> String {
    let digits =
        |value: &f64| format!("{value:.3e}").parse::<f64>().map_or(*value, |short| short + 0.0);
    let numbers: Vec<String> =
        values.iter().take(MOST_SHOWN).map(|value| format!("{:?}", digits(value))).collect();
    format!("[{}{}]", numbers.join(", "), if values.len() > MOST_SHOWN { ", …" } else { "" })
}
