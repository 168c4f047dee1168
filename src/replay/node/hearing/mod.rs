mod floods;
mod frames;
mod missed;

pub(crate) use frames::Frames;
pub(super) use missed::has_missed_cause;
