//! From a SPEC such as `aodv-uu,8f` to an interpretation.

use std::path::Path;
use std::sync::OnceLock;

use super::change::{BUILT_IN, Change, IMPLIED, IMPROVEMENTS, SpecError};
use super::choices::{IncomingUnknown, POINTS, StoredUnknown, UnknownMeans};
use super::reading::third_fits;
use super::{AMBIGUITIES, Choice, Difference, Interpretation, Settings, ValueSet, file};

impl Interpretation {
    pub fn from_spec(spec: &str) -> Result<Self, SpecError> {
        let in_spec = |cause| SpecError(format!("interpretation {spec:?}: {cause}"));
        // A path may itself hold commas.
        let items: Vec<&str> = if names_file(spec) && Path::new(spec).is_file() {
            vec![spec]
        } else {
            spec.split(',').map(str::trim).collect()
        };
        let (mut interpretation, changes) = match Self::built_in(items[0]) {
            Some(base) => (base, &items[1..]),
            None if names_file(items[0]) => (file::load(Path::new(items[0]))?, &items[1..]),
            None => (Self::standard(), &items[..]),
        };
        let changes: Vec<_> = changes
            .iter()
            .map(|item| Change::parse(item))
            .collect::<Result<_, _>>()
            .map_err(in_spec)?;
        interpretation.change(&changes).map_err(in_spec)?;
        interpretation.name = spec.to_owned();
        Ok(interpretation)
    }

    /// `None` for the SPEC `auto`, which leaves the choice to a capture.
    pub fn unless_auto(spec: &str) -> Result<Option<Self>, SpecError> {
        (spec != "auto").then(|| Self::from_spec(spec)).transpose()
    }

    pub fn built_in(name: &str) -> Option<Self> {
        static PARSED: [OnceLock<Interpretation>; BUILT_IN.len()] =
            [const { OnceLock::new() }; BUILT_IN.len()];
        let index = BUILT_IN.iter().position(|(known, _)| *known == name)?;
        let parse = || {
            file::parse(name, BUILT_IN[index].1)
                .expect("a test loads every built-in interpretation")
        };
        Some(PARSED[index].get_or_init(parse).clone())
    }

    /// The interpretation `default`.
    pub fn standard() -> Self {
        Self::built_in("default").expect("it is built in")
    }

    /// What `default` is written on: the first value of each point.
    pub(super) fn blank() -> Self {
        Self {
            name: String::new(),
            description: String::new(),
            rests_on_report: false,
            fits_settings: false,
            settings: Settings::default(),
            values: [ValueSet::only(0); POINTS.len()],
        }
    }

    /// This with one difference, unless that makes an impossible combination.
    pub fn changed(&self, difference: Difference) -> Option<Self> {
        let mut changed = self.clone();
        changed.change(&[Change::One(difference)]).ok().map(|()| changed)
    }

    /// Applies changes in order. Ambiguity 3 follows from 1 and 2 unless they name it.
    pub(super) fn change(&mut self, changes: &[Change]) -> Result<(), String> {
        let mut named = [None; AMBIGUITIES];
        for &change in changes {
            match change {
                Change::Untimed => self.make_untimed(),
                Change::One(difference) => {
                    if let Difference::Choice { point, values } = difference
                        && point < AMBIGUITIES
                        && let Some(earlier) =
                            named[point].replace(values).filter(|&earlier| earlier != values)
                    {
                        let earlier = Difference::Choice { point, values: earlier };
                        return Err(format!(
                            "{earlier} and {difference} both resolve ambiguity {}; keep one",
                            point + 1
                        ));
                    }
                    self.apply(difference);
                }
            }
        }
        let names = |wanted| {
            changes.iter().any(|it| matches!(*it, Change::One(Difference::Choice { point, .. }) if point == wanted))
        };
        for (first, value, second) in IMPLIED.into_iter().filter(|it| names(it.0) && !names(it.2)) {
            self.values[second] = ValueSet::only(self.values[first].contains(value).into());
        }
        self.settle_third(named[UnknownMeans::INDEX].is_some())
    }

    fn settle_third(&mut self, named: bool) -> Result<(), String> {
        let [first, second, third] =
            [StoredUnknown::INDEX, IncomingUnknown::INDEX, UnknownMeans::INDEX]
                .map(|point| self.values[point]);
        let fits = |third| {
            first.iter().any(|first| second.iter().any(|second| third_fits(first, second, third)))
        };
        if third.iter().all(fits) {
            return Ok(());
        }
        if named {
            let names = |point: usize| POINTS[point].names(self.values[point]).join("/");
            return Err(format!(
                "{} does not go with {} and {}: 3a needs 2b, 2c, 2d or 2e; 3b needs 1a and 2a; 3c needs 2a. \
                 Leave ambiguity 3 out and it follows from the others",
                names(2),
                names(0),
                names(1)
            ));
        }
        let implied = [UnknownMeans::Incoming as usize, UnknownMeans::StoredZero as usize];
        self.values[UnknownMeans::INDEX] =
            implied.into_iter().filter(|&third| fits(third)).collect();
        Ok(())
    }

    /// The model as printed: only the resolutions and improvements stay.
    fn make_untimed(&mut self) {
        for point in &POINTS[AMBIGUITIES..] {
            if !IMPROVEMENTS.contains(&point.values[self.values[point.index].first()].name) {
                self.values[point.index] = ValueSet::only(0);
            }
        }
        (self.settings, self.fits_settings) = (Self::standard().settings, false);
    }
}

fn names_file(item: &str) -> bool {
    item.ends_with(".yaml")
        || item.ends_with(".yml")
        || (!item.contains('=') && item.contains(['/', '\\', '.']))
}

#[cfg(test)]
mod tests {
    use super::super::choices::*;
    use super::*;

    fn resolutions(spec: &str) -> String {
        let interpretation = Interpretation::from_spec(spec).unwrap();
        POINTS[..AMBIGUITIES]
            .iter()
            .flat_map(|point| point.names(interpretation.values[point.index]))
            .collect::<Vec<_>>()
            .join(" ")
    }

    fn error(spec: &str) -> String {
        Interpretation::from_spec(spec).unwrap_err().to_string()
    }

    #[test]
    fn built_in_interpretations_have_their_documented_resolutions() {
        assert_eq!(resolutions("default"), "1b 2c 3a 4a 5a 6a 7a 8f 9a 10a");
        assert_eq!(resolutions("aodv-uu"), "1b 2d 3a 4a 5b 6a 7a 8a 9b 10-equal-increments");
        assert_eq!(resolutions("ns2"), "1b 2a 3c 4a 5a 6a 7a 8b 9b 10-next-even");
        assert_eq!(resolutions("ns3"), "1a 2b 3a 4a 5a 6a 7-never 8-kept 9b 10b");
        assert_eq!(
            resolutions("kernel-aodv"),
            "1b 2a 3c 4-never 5c 6b 7a 8-copied-plus-one 9a 10-above-asked"
        );
        assert_eq!(resolutions("aodv-uiuc"), "1b 2b 3a 4-any-number 5a 6a 7a 8a 9b 10a");
        assert_eq!(resolutions("aodv-ucsb"), "1b 2b 3a 4a 5a 6a 7a 8b 9a 10a");
    }

    #[test]
    fn ambiguity_3_follows_from_1_and_2() {
        assert_eq!(resolutions("2a,5b"), "1b 2a 3c 4a 5b 6a 7a 8f 9a 10a");
        assert!(resolutions("ns2,2d").starts_with("1b 2d 3a"));
        assert!(resolutions("1a,2a,3b").starts_with("1a 2a 3b"));
        assert!(error("3b").contains("3b needs 1a and 2a"));
    }

    #[test]
    fn untimed_keeps_only_resolutions_and_improvements() {
        let untimed = Interpretation::from_spec("ns2,forward-rrep,untimed").unwrap();
        assert!(!untimed.is_timed());
        assert_eq!(untimed.get::<ErrorNumber>(), ErrorNumber::CopiedUnlessOlder);
        assert_eq!(untimed.get::<ReplyForwarding>(), ReplyForwarding::FromTable);
        assert_eq!(untimed.get::<PreviousHop>(), PreviousHop::Updated);
        assert_eq!(untimed.settings.first_hop_count, 0);
    }

    #[test]
    fn a_mistake_is_answered_with_what_would_be_valid() {
        assert!(error("8g").contains("it has 8a, 8b, 8c, 8d, 8e, 8f"));
        assert!(error("aodvuu").contains("default, rfc, aodv-uu, ns2"));
        assert!(error("2a,2d").contains("both resolve ambiguity 2"));
        assert!(error("helo-number=copied").contains("did you mean the choice \"hello-number\""));
        assert!(error("zero=reserved/ordinary").contains("exactly one of reserved, ordinary"));
        assert!(error("ttl-start=300").contains("from 1 to 255"));
        assert!(error("missing.yaml").contains("missing.yaml"));
    }
}
