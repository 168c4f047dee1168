//! Which requirements a step of the model put to the test.

use super::branch::{Access, Branch, Branches};
use crate::interpretation::Choice;
use crate::interpretation::choices::LocalRepair;
use crate::model::{Ignored, Output, ReplyRole, Status, Step, Why};
use crate::rules::{Occasion, Occasions};

/// Those that every likely branch has. An entry that the capture never showed tests nothing, nor does an output that is excused.
pub(super) fn of(step: Step, branches: &Branches) -> Occasions {
    let of_branch = |branch: &Branch| match branch.unknown {
        Some(_) => Occasions::default(),
        None => of_branch(step, branch),
    };
    let mut all = branches.likely().map(of_branch).reduce(Occasions::both).unwrap_or_default();
    // The moment of a break is seldom sure, so one branch is enough.
    if let Step::RouteLost { dest, .. } = step {
        let holds = |it: &Access| {
            it.why == Some(Why::LinkBreak)
                && it.record.route().is_some_and(|it| it.status == Status::HoldingError)
        };
        all.add_if(
            Occasion::HeldBreak,
            branches.likely().all(|it| it.allowed.at(LocalRepair::INDEX).len() == 1)
                && branches.likely().filter_map(|it| it.access(dest)).any(holds),
        );
    }
    all
}

fn of_branch(step: Step, branch: &Branch) -> Occasions {
    use Occasion::*;
    let mut all = Occasions::default();
    for (output, _) in branch.outputs.iter().filter(|(_, position)| position.is_some()) {
        let occasion = match (step, output) {
            (Step::Discover { .. }, _) => RequestFromTable,
            (_, Output::Request { .. }) => NewRequest,
            (_, Output::Reply(reply)) => {
                all.add_if(SubnetReply, reply.rrep.prefix_size > 0);
                all.add_if(OwedReply, matches!(step, Step::Request(..)));
                match reply.role {
                    ReplyRole::Destination => OwedReply,
                    ReplyRole::Intermediate => IntermediateReply,
                    ReplyRole::Gratuitous => GratuitousReply,
                    ReplyRole::Forwarded => BetterReply,
                }
            }
            (_, Output::Ack { .. }) => Acknowledgment,
            (_, Output::Data { .. }) => {
                all.add_if(RelayedData, matches!(step, Step::Transit { .. }));
                RoutedData
            }
            (Step::Reply(..), Output::Loss(loss)) if loss.no_delete => LongerRepair,
            (Step::Transit { .. }, Output::Loss(_)) => UnroutableData,
            (Step::Unreachable { .. }, Output::Loss(_)) => RelayedError,
            (_, Output::Loss(_)) => LinkBreak,
            _ => continue,
        };
        all.add_if(occasion, true);
    }
    let ignores = |reason| branch.ignored == Some(reason);
    match step {
        Step::Request(rreq, _) => {
            all.add_if(DuplicateRequest, ignores(Ignored::Duplicate));
            all.add_if(SpentRequest, ignores(Ignored::TtlSpent));
            let is_relay =
                branch.outputs.iter().any(|(output, _)| matches!(output, Output::Request { .. }));
            all.add_if(DestinationOnly, rreq.flags.destination_only && is_relay);
        }
        Step::Hello(..) => all.add_if(HeardHello, true),
        Step::Reply(..) => all.add_if(StaleReply, ignores(Ignored::NothingNew)),
        Step::Unreachable { no_delete, .. } => {
            all.add_if(ForeignError, ignores(Ignored::NotNextHop));
            all.add_if(RepairError, no_delete);
        }
        Step::Discover { dest, .. } => {
            all.add_if(Retry, branch.access(dest).is_some_and(|it| it.was_sought))
        }
        _ => {}
    }
    all
}
