//! A replay under a given interpretation, and under the description that fits the capture.
//!
//! A node's table is what its implementation makes it, not what the interpretation would. So where a description fits
//! much better, hazards come from a replay under that, and the interpretation's own replay only gives the departures.

use rustc_hash::FxHashSet;

use super::causes::{self, place};
use super::sample::{Extent, Sample, Trial};
use super::search::{CLEARLY_WRONG, DIVERGENCES_TRIED, Fit, accused};
use crate::address::Address;
use crate::evidence::Standing;
use crate::interpretation::{AMBIGUITIES, Interpretation, OPEN_POINTS, RESOLUTIONS};
use crate::replay::engine::{Engine, Monitored};
use crate::replay::outcome::{Advice, Outcome, RouteChange};
use crate::rules::{Basis, Finding, Kind};
use crate::time::Time;
use crate::trace::{Event, Sight};

/// A live capture chooses its interpretation at the first pause after this many events.
const LIVE_SAMPLE: usize = 500;
/// A description is taken up if the interpretation has this many times its divergences, or twice, if it is of no implementation.
const MUCH_BETTER: usize = 4;
/// An interpretation that does not fit is slow to replay. It gets so many branches, and as many more as the description needs.
const DEPARTURE_BRANCHES: usize = 400_000;

/// How many values of each ambiguity are tried side by side. The rarer departures after them would multiply the branches
/// beyond their limit, so they count only where the description has them.
const USUAL_VALUES: [usize; AMBIGUITIES] = [2, 5, 3, 2, 3, 2, 3, 7, 2, 4];

/// What to replay under once the sample is complete.
#[derive(Clone)]
pub(super) enum Wanted {
    Given(Box<Interpretation>),
    Fitted,
    FittedOpened,
}

pub(crate) struct Replay {
    /// The replay whose tables count. It is `None` until the sample is complete, and until then the events are in that.
    engine: Option<Engine>,
    /// The replay under the given interpretation, where `engine` is under another.
    departures: Option<Engine>,
    /// It judges the requirements of the RFC, unless `engine` does nothing else.
    requirements: Option<Engine>,
    wanted: Wanted,
    fit: Option<Fit>,
    /// The trial of the given interpretation.
    own: Option<Trial>,
    sample: Sample,
    records_routes: bool,
    monitored: Monitored,
}

/// Starting a thread costs about as much as judging a few dozen events, so fewer than this are judged without one.
const WORTH_A_THREAD: usize = 256;

impl Wanted {
    fn of(given: Option<&Interpretation>) -> Self {
        given.map_or(Self::Fitted, |it| Self::Given(Box::new(it.clone())))
    }
}

impl Replay {
    /// A replay that begins at once, and so takes its tables from `interpretation` whether that fits or not.
    pub fn new(interpretation: &Interpretation, sight: &Sight) -> Self {
        let engine = Some(Engine::new(interpretation, sight));
        Self { engine, ..Self::given_or_closest(Some(interpretation), sight) }
    }

    /// A replay under `interpretation`, or else under the description that fits.
    pub fn given_or_closest(interpretation: Option<&Interpretation>, sight: &Sight) -> Self {
        let deferred = Self::deferred(Wanted::of(interpretation), sight);
        match interpretation.filter(|it| it.is_rfc()) {
            Some(rfc) => Self { engine: Some(Engine::new(rfc, sight)), ..deferred },
            None => Self {
                requirements: Some(Engine::for_requirements(interpretation, sight)),
                ..deferred
            },
        }
    }

    /// A replay that is only for the tables. `rfc` describes none, so there they are those of the description that fits.
    pub fn for_tables(interpretation: Option<&Interpretation>, sight: &Sight) -> Self {
        Self::deferred(Wanted::of(interpretation.filter(|it| !it.is_rfc())), sight)
    }

    pub(super) fn deferred(wanted: Wanted, sight: &Sight) -> Self {
        let (engine, departures, fit, own, records_routes, monitored) = Default::default();
        Self {
            engine,
            departures,
            requirements: None,
            wanted,
            fit,
            own,
            sample: Sample::new(sight),
            records_routes,
            monitored,
        }
    }

    /// Chooses the interpretation, if that is still to do.
    pub(super) fn engine(&mut self) -> &mut Engine {
        if let Some(engine) = self.engine.take() {
            return self.engine.insert(engine);
        }
        let rules = match self.wanted.clone() {
            Wanted::Fitted => self.fit().rules(),
            Wanted::FittedOpened => open_up(&self.fit().rules()),
            Wanted::Given(given) => self.follow_departures(*given),
        };
        let mut engine = Engine::new(&rules, &self.sample.sight);
        (engine.cx.route_changes, engine.monitored) =
            (self.records_routes.then(Vec::new), self.monitored);
        self.engine = Some(engine);
        self.pass_on(&mut self.sample.events.clone());
        self.engine()
    }

    /// Returns what to rebuild the tables under. If that is not `given`, begins a second replay.
    fn follow_departures(&mut self, mut given: Interpretation) -> Interpretation {
        if given.fits_settings {
            given = Fit::of_settings(&self.sample, &given).rules();
        }
        let Some(fitted) = self.better_than(&given) else { return given };
        let is_slow = self.own.as_ref().is_some_and(|own| !own.is_whole);
        let given = if is_slow { with_options_of(&given, &fitted) } else { given };
        self.departures = Some(Engine::new(&given, &self.sample.sight));
        fitted
    }

    /// The description that fits much better than `given`, if there is one.
    fn better_than(&mut self, given: &Interpretation) -> Option<Interpretation> {
        // One node's slips under a known implementation are no sign of another.
        let is_generic = given.name == "default" || given.fits_settings;
        let most = if is_generic { DIVERGENCES_TRIED } else { CLEARLY_WRONG };
        let own = self.own.insert(self.sample.trial(given, Extent::up_to(most)));
        let count = own.divergences.len();
        let is_widespread =
            accused(&own.divergences).len() > 1 || own.nodes_rebuilt == 1 && count > 1;
        if !given.is_timed() || count == 0 || !(is_generic || is_widespread) {
            return None;
        }
        let fit = self.fit.insert(Fit::of(&self.sample, Some(given)));
        let needed = fit.trial.divergences.len() * if is_generic { 2 } else { MUCH_BETTER };
        if count > most && count < needed && most < CLEARLY_WRONG {
            *own = self.sample.trial(given, Extent::up_to(CLEARLY_WRONG));
        }
        let is_better =
            needed <= own.divergences.len() || !own.is_whole && fit.trial.is_whole && fit.fits();
        // With enough changes or excuses, some profile has the fault of one node as its way.
        let is_recognised = is_widespread
            || fit.is_unchanged()
                && fit.trial.divergences.is_empty()
                && fit.trial.excused <= own.excused;
        (is_better && is_recognised).then(|| fit.rules())
    }

    /// The description that fits the sample best.
    pub(super) fn fit(&mut self) -> &Fit {
        self.fit.get_or_insert_with(|| Fit::of(&self.sample, None))
    }

    /// The SPEC of the interpretation. This chooses it, if that is still to do.
    pub fn interpretation(&mut self) -> &str {
        self.engine();
        self.departures
            .as_ref()
            .or(self.engine.as_ref())
            .map_or("", |engine| &engine.cx.run.rules.name)
    }

    /// The SPEC under which the tables are rebuilt.
    pub fn description(&mut self) -> &str {
        &self.engine().cx.run.rules.name
    }

    /// Fits a description as if these built-in interpretations did not exist.
    pub fn leave_out(&mut self, names: &[String]) {
        self.sample.left_out = names.to_vec();
    }

    /// Asks for `RouteChange`s, which are otherwise not recorded.
    pub fn record_routes(&mut self) {
        self.records_routes = true;
        if let Some(engine) = &mut self.engine {
            engine.cx.route_changes = Some(Vec::new());
        }
    }

    /// Also rebuilds tables from a monitor's capture: that of `only` one node, or all.
    pub fn follow_monitored(&mut self, only: Option<Address>) {
        self.monitored = only.map_or(Monitored::All, Monitored::Only);
    }

    /// Takes the next events, and leaves `events` empty. Each is judged a few seconds later, when
    /// what the node did about it is known.
    pub fn push(&mut self, events: &mut Vec<Event>) {
        // What the prober forges is an input to its target, and no node's conduct.
        if let Some(target) = self.sample.sight.probed {
            events.retain(|event| event.node == target);
        }
        if self.sample.sight.every_node {
            events.retain(|event| !event.is_of_agent());
        }
        let Some(mut requirements) = self.requirements.take() else { return self.replay(events) };
        let mut copy = events.clone();
        // The two share nothing.
        if events.len() < WORTH_A_THREAD {
            requirements.push(&mut copy);
            self.replay(events);
        } else {
            std::thread::scope(|scope| {
                scope.spawn(|| requirements.push(&mut copy));
                self.replay(events);
            });
        }
        self.requirements = Some(requirements);
    }

    fn replay(&mut self, events: &mut Vec<Event>) {
        let sampled = self.sample.keep(events);
        if self.engine.is_none() {
            events.drain(..sampled);
        }
        if !events.is_empty() {
            self.engine();
            self.pass_on(events);
        }
    }

    fn pass_on(&mut self, events: &mut Vec<Event>) {
        let Some(engine) = &mut self.engine else { return };
        if let Some(departures) = self.departures.as_mut().filter(|it| it.stopped_at().is_none()) {
            departures.max_branches = DEPARTURE_BRANCHES + engine.cx.effort();
            departures.push(&mut events.clone());
        }
        engine.push(events);
    }

    /// Says that a live capture has reached `now` with no further event.
    pub fn idle_until(&mut self, now: Time) {
        if self.engine.is_some() || self.sample.events.len() >= LIVE_SAMPLE {
            self.engine().idle_until(now);
        }
    }

    /// The findings so far, in the order in which they were established.
    pub fn findings(&self) -> &[Finding] {
        self.engine.as_ref().map_or(&[], |engine| &engine.cx.log.findings)
    }

    /// The route changes since the last call.
    pub fn take_route_changes(&mut self) -> Vec<RouteChange> {
        let changes = self.engine.as_mut().and_then(|engine| engine.cx.route_changes.as_mut());
        changes.map(std::mem::take).unwrap_or_default()
    }

    /// Judges the remaining events. Route changes can still be taken afterwards.
    pub fn finish(&mut self) -> Outcome {
        let engine = self.engine();
        let (mut outcome, rules) = (engine.finish(), engine.cx.run.rules.clone());
        if rules.is_rfc() {
            return outcome;
        }
        let diverges = outcome.findings.iter().any(|finding| finding.kind == Kind::Divergence);
        let mut better = None;
        if let Some(departures) = &mut self.departures {
            outcome = with_departures(outcome, &rules, departures, &self.sample);
            better = Some(rules);
        } else if diverges && matches!(self.wanted, Wanted::Given(_)) {
            // A replay that began at once has yet to look for a better description.
            better = if self.own.is_none() { self.better_than(&rules) } else { None };
            match (&better, &self.fit, &self.own) {
                (Some(fitted), Some(fit), _) => {
                    let is_later = |it: &&Finding| {
                        self.sample.events.last().is_some_and(|last| it.time > last.time)
                    };
                    let unexplained = fit
                        .trial
                        .divergences
                        .iter()
                        .chain(outcome.findings.iter().filter(is_later))
                        .map(place)
                        .collect();
                    causes::blame_departures(
                        &self.sample,
                        [&rules, fitted],
                        &unexplained,
                        &mut outcome.findings,
                    )
                }
                (.., Some(own)) => {
                    causes::blame_single_choices(&self.sample, &rules, own, &mut outcome.findings)
                }
                _ => {}
            }
        } else if let Some(fit) = self.fit.as_ref().filter(|fit| diverges && fit.fits()) {
            causes::blame_single_choices(&self.sample, &rules, &fit.trial, &mut outcome.findings);
        }
        let is_adopted = better.is_some() || !matches!(self.wanted, Wanted::Given(_));
        outcome.fitted =
            self.fit.as_ref().filter(|fit| is_adopted || !fit.fits()).map(Fit::summary);
        let divergences = self.fit.as_ref().map_or(0, |fit| fit.trial.divergences.len());
        outcome.better = better.map(|rules| Advice { interpretation: rules.name, divergences });
        if !self.is_established(&outcome) {
            doubt_inferences(&mut outcome.findings);
        }
        match self.requirements.as_mut().map(Engine::finish) {
            Some(by_evidence) => with_requirements(outcome, by_evidence, self.is_generic()),
            None => outcome,
        }
    }

    /// Whether the interpretation names no implementation, so that the run has to show what that is.
    fn is_generic(&self) -> bool {
        match &self.wanted {
            Wanted::Given(given) => given.name == "default" || given.fits_settings,
            Wanted::Fitted | Wanted::FittedOpened => true,
        }
    }

    /// Whether the tables were rebuilt under a description that the user has vouched for, or that the run bears out.
    fn is_established(&self, outcome: &Outcome) -> bool {
        match &self.fit {
            Some(fit) if outcome.fitted.is_some() => fit.is_established(&self.sample),
            _ => {
                !self.is_generic() || outcome.findings.iter().all(|it| it.kind != Kind::Divergence)
            }
        }
    }

    /// Finishes without the search for causes, which takes dozens of further replays.
    #[cfg(any(fuzzing, test))]
    pub fn finish_unexplained(&mut self) -> Outcome {
        self.engine().finish()
    }
}

/// `given`, with only those of its optional features that the implementation is known to have. The others would cost most of the time.
fn with_options_of(given: &Interpretation, fitted: &Interpretation) -> Interpretation {
    let both = given.allowed() & fitted.allowed();
    let shared = (AMBIGUITIES..OPEN_POINTS).filter(|&point| !both.at(point).is_empty());
    given.with_allowed(
        shared.fold(given.allowed(), |allowed, point| allowed.with(point, both.at(point))),
    )
}

/// The hazards and the coverage of `fitted`, with all that diverges in either replay.
fn with_departures(
    fitted: Outcome,
    description: &Interpretation,
    departures: &mut Engine,
    sample: &Sample,
) -> Outcome {
    let mut given = departures.finish();
    let (hazards, unexplained): (Vec<_>, Vec<_>) = (fitted.findings.into_iter())
        .filter(|finding| finding.kind != Kind::Notice)
        .partition(|finding| finding.kind == Kind::Hazard);
    let places: FxHashSet<_> = unexplained.iter().map(place).collect();
    let is_own = |it: &Finding| {
        it.kind == Kind::Notice || it.kind == Kind::Divergence && !places.contains(&place(it))
    };
    given.findings.retain(is_own);
    let rules = &departures.cx.run.rules;
    causes::blame_departures(sample, [rules, description], &places, &mut given.findings);
    given.findings.extend(hazards.into_iter().chain(unexplained));
    given.findings.sort_by_key(|finding| finding.time);
    let stop = departures.stopped_at().map(|time| {
        let (name, seconds) = (&rules.name, time.seconds());
        format!("departures from {name} are counted up to {seconds:.3} s; from there on the run is only held against {}", description.name)
    });
    let warnings = fitted.warnings.into_iter().chain(stop).collect();
    Outcome { coverage: fitted.coverage, holdups: fitted.holdups, warnings, ..given }
}

/// `replayed`, with what the evidence says of the requirements. Where no description fits a run that breaks the RFC, the
/// model's tables are not the nodes', so that what it finds would be untrue. Then the findings are those of the evidence too.
fn with_requirements(replayed: Outcome, mut by_evidence: Outcome, is_generic: bool) -> Outcome {
    let breaks_rfc = by_evidence.findings.iter().any(|it| it.kind == Kind::Divergence);
    if is_generic && breaks_rfc && replayed.fitted.as_ref().is_some_and(|it| !it.fits) {
        return Outcome { fitted: replayed.fitted, is_by_evidence: true, ..by_evidence };
    }
    Standing::doubt_for(&mut by_evidence.standings, &replayed.findings);
    Outcome { standings: by_evidence.standings, suspects: by_evidence.suspects, ..replayed }
}

/// Tables that are rebuilt under a description which may be the wrong one prove nothing.
fn doubt_inferences(findings: &mut [Finding]) {
    for finding in findings
        .iter_mut()
        .filter(|it| it.kind == Kind::Hazard && it.basis == Some(Basis::Inferred))
    {
        (finding.kind, finding.cause) = (
            Kind::Notice,
            Some("perhaps only the description, which this run does not establish".to_owned()),
        );
    }
}

/// `base` with every resolution allowed. With time, so are the usual departures.
pub(super) fn open_up(base: &Interpretation) -> Interpretation {
    let allowed = (0..AMBIGUITIES).fold(base.allowed(), |allowed, point| {
        let values = if base.is_timed() { USUAL_VALUES[point] } else { RESOLUTIONS[point] };
        allowed.with(point, (0..values).chain(base.values_at(point).iter()).collect())
    });
    base.with_allowed(allowed)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::channel::testing::run;
    use crate::interpretation::choices::POINTS;

    #[test]
    fn opening_up_allows_every_resolution_and_leaves_the_other_choices() {
        let base = run("ns3").rules;
        let open = open_up(&base);
        assert!((0..AMBIGUITIES).all(|point| open.values_at(point).len() >= RESOLUTIONS[point]));
        assert!((AMBIGUITIES..POINTS.len()).all(|it| open.values_at(it) == base.values_at(it)));
    }
}
