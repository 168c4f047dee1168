//! ns-2's wireless traces, old and new format, to one record a packet line.

mod aodv;
mod census;
mod cursor;
mod foreign;
mod line;
mod new_format;
mod old_format;
mod reader;
mod record;
mod text;

pub(crate) use reader::Reader;
pub(crate) use record::*;
