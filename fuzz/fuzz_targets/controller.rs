#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| ltl2dgra::fuzzing::controller(data));
