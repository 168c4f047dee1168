#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| aodv_conform::fuzzing::awn(bytes));
