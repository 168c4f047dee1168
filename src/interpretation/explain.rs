//! What resolutions, choice points, settings and built-in interpretations mean, in words.

use super::choices::POINTS;
use super::settings::SETTINGS;
use super::{BUILT_IN, IMPROVEMENTS, Interpretation, Point};

/// What a resolution, an improvement, a choice point, a setting or a built-in interpretation means.
pub(crate) fn explain(topic: &str) -> Option<String> {
    let built_in: Vec<_> =
        BUILT_IN.iter().filter_map(|(name, _)| Interpretation::built_in(name)).collect();
    if let Some(interpretation) =
        built_in.iter().find(|interpretation| interpretation.name == topic)
    {
        return Some(describe(interpretation));
    }
    let key = topic.split('=').next()?;
    if let Some(setting) = SETTINGS.iter().find(|setting| setting.key == key) {
        let values = built_in.iter().map(|one| {
            format!("  {}: {} {}", one.name, (setting.get)(&one.settings), setting.unit)
                .trim_end()
                .to_owned()
        });
        return Some(format!(
            "{key}: {}\n\n{}",
            setting.meaning,
            values.collect::<Vec<_>>().join("\n")
        ));
    }
    let stands_alone =
        |point: &Point| point.is_ambiguity() || IMPROVEMENTS.contains(&topic) || topic == "untimed";
    let point = POINTS.iter().find(|point| {
        point.key == key
            || point.key.strip_prefix("ambiguity-") == Some(key)
            || (stands_alone(point) && point.value_named(topic).is_some())
    })?;
    let mut text = format!("{}: {} ({})\n", point.key, point.question, point.reference);
    for (position, value) in point.values.iter().enumerate() {
        let marker = if value.name == topic { '>' } else { ' ' };
        text += &format!("\n{marker} {}: {}", value.name, value.meaning);
        let takers: Vec<_> = built_in
            .iter()
            .filter(|one| one.values[point.index].contains(position))
            .map(|one| one.name.as_str())
            .collect();
        if !takers.is_empty() {
            text += &format!(" [{}]", takers.join(", "));
        }
    }
    Some(text)
}

fn describe(interpretation: &Interpretation) -> String {
    let mut text = format!("{}: {}", interpretation.name, interpretation.description);
    if interpretation.rests_on_report {
        text +=
            "\nIt rests on the report alone, and has not been held against the code or a capture.";
    }
    let differences = Interpretation::standard().differences_to(interpretation);
    if !differences.is_empty() {
        text += "\n\nIt differs from `default` in:";
    }
    for difference in differences {
        text += &format!("\n  {difference} ({})", difference.reference());
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_topic_is_explained() {
        assert!(explain("8b").unwrap().contains("> 8b: Unless its number is lower"));
        assert!(explain("forward-rrep").unwrap().contains("section 10.2"));
        assert!(explain("hello-number=copied").unwrap().contains("[default, rfc, aodv-uu, ns3,"));
        assert!(explain("delete-period").unwrap().contains("default: 15000 ms"));
        assert!(explain("aodv-ucsb").unwrap().contains("rests on the report alone"));
        assert_eq!(explain("8g"), None);
    }
}
