//! `--each`: checks each argument as a run of its own, several at a time.

use std::collections::BTreeMap;
use std::fs;
use std::num::NonZero;
use std::path::{Component, Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use super::{Args, Format, golden};
use crate::cli::output::{self, Outputs};
use crate::cli::{Result, Status, warn};
use crate::interpretation::Interpretation;
use crate::replay::Replay;
use crate::report::Report;
use crate::report::campaign::{self, Ending, Row};
use crate::report::words::count;
use crate::trace::Trace;

pub(super) fn run(args: &Args) -> Result<Status> {
    let (runs, interpretation) = (args.captures.inputs(), args.spec.resolve_unless_auto()?);
    let goldens =
        args.golden.as_deref().map(|folder| golden_files(folder, &runs, args.bless)).transpose()?;
    let check = |index: usize| {
        let (run, name) = (&runs[index], runs[index].display().to_string());
        let golden = goldens.as_ref().map(|files| &*files[index]);
        row(args, run, interpretation.as_ref(), golden)
            .unwrap_or_else(|error| Row::unchecked(name, error.to_string()))
    };

    let mut rows = Vec::new();
    in_parallel(runs.len(), check, |row| {
        row.warnings().for_each(|warning| warn(&warning));
        let printed =
            output::print(
                |out| if args.format == Format::Text { row.write_text(out) } else { Ok(()) },
            );
        rows.push(row);
        printed
    })?;
    match args.format {
        Format::Text => output::print(|out| campaign::write_totals(&rows, out))?,
        Format::Json => output::print_plain(|out| campaign::write_json(&rows, out))?,
        Format::Csv => output::print_plain(|out| campaign::write_csv(&rows, out))?,
        Format::Junit => output::print_plain(|out| campaign::write_junit(&rows, out))?,
    }
    match rows.iter().filter(|row| row.verdict > Ending::Fail).count() {
        0 if rows.iter().all(|row| row.verdict == Ending::Pass) => Ok(Status::Success),
        0 => Ok(Status::Found),
        unchecked => {
            Err(format!("{} of {} could not be checked whole", count(unchecked, "run"), rows.len())
                .into())
        }
    }
}

fn row(
    args: &Args,
    run: &Path,
    interpretation: Option<&Interpretation>,
    golden: Option<&Path>,
) -> Result<Row> {
    let mut outputs = Outputs::protecting([run.to_owned()].into_iter().chain(args.spec.file()));
    let job =
        golden.map(|path| golden::Job::prepare(path, args.bless, &mut outputs)).transpose()?;
    let trace = Trace::open(&[run.to_owned()], &args.captures.options())?;
    let mut replay = Replay::given_or_closest(interpretation, trace.sight());
    replay.leave_out(&args.without);
    let report = Report::make(trace, &mut replay, &args.allow, |_| {}, |_| {})?;
    let mut row = Row::of(run.display().to_string(), &report);
    if let Some(golden::Ending { status, diff, text, .. }) =
        job.map(|job| job.finish(&report)).transpose()?
    {
        row.verdict = if status == Status::Success { Ending::Pass } else { Ending::Fail };
        (row.summary, row.diff) = (text, Some(diff).filter(|it| !it.is_empty()));
    }
    Ok(row)
}

/// Does `work` for each number below `count` on all cores, and hands the results to `take` in their order.
fn in_parallel<T: Send>(
    count: usize,
    work: impl Fn(usize) -> T + Sync,
    mut take: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    let (next, (sender, results)) = (AtomicUsize::new(0), mpsc::channel());
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, NonZero::get).min(count) {
            let (sender, next, work) = (sender.clone(), &next, &work);
            let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
                .take_while(move |&it| it < count);
            scope.spawn(move || {
                numbers.into_iter().try_for_each(|index| sender.send((index, work(index)))).is_ok()
            });
        }
        drop(sender);
        let (mut early, mut wanted) = (BTreeMap::new(), 0);
        for (index, result) in results {
            early.insert(index, result);
            while let Some(result) = early.remove(&wanted) {
                take(result)?;
                wanted += 1;
            }
        }
        Ok(())
    })
}

/// The golden file of each run. It is named for the end of the run's path: the longest that has a file in `folder`, or else the
/// shortest, of those that no other run has. So the captures can be moved, and some checked without the others.
fn golden_files(folder: &Path, runs: &[PathBuf], is_blessed: bool) -> Result<Vec<PathBuf>> {
    if is_blessed {
        fs::create_dir_all(folder)
            .map_err(|error| format!("cannot make the folder {}: {error}", folder.display()))?;
    } else if !folder.is_dir() {
        return Err(format!(
            "{} is no folder; add --bless to store the reports there",
            folder.display()
        )
        .into());
    }
    let names: Vec<_> = runs.iter().map(|run| endings(run)).collect();
    let mut uses = BTreeMap::<&str, usize>::new();
    names.iter().flatten().for_each(|name| *uses.entry(name).or_default() += 1);
    let file_of = |(run, names): (&PathBuf, &Vec<String>)| {
        let mut files = names
            .iter()
            .filter(|name| uses[name.as_str()] == 1)
            .map(|name| folder.join(format!("{name}.golden")));
        let file = files.clone().rfind(|file| file.exists()).or_else(|| files.next());
        file.ok_or_else(|| {
            format!("{} is named twice, so its golden reports would be one file", run.display())
                .into()
        })
    };
    runs.iter().zip(&names).map(file_of).collect()
}

/// `c`, `b--c` and `a--b--c` for `/a/b/c`.
fn endings(run: &Path) -> Vec<String> {
    let whole = std::path::absolute(run).unwrap_or_else(|_| run.to_owned());
    let parts = whole.components().filter(|it| matches!(it, Component::Normal(_)));
    let parts: Vec<_> = parts.map(|it| it.as_os_str().to_string_lossy()).collect();
    (0..parts.len()).rev().map(|first| parts[first..].join("--")).collect()
}
