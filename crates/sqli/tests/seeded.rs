//! The fuzzer's check over repeatable inputs.

mod case;

#[test]
fn random_rows_are_decoded_or_declined_and_never_panic() {
    let mut state = 0x2545_f491_4f6c_dd1d_u64;
    let mut byte = move || {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        (state >> 32) as u8
    };
    // How many cases gave columns, CSV, JSON Lines and UNLOAD text.
    let mut decoded = [0; 4];
    for _ in 0..240_000 {
        // One column that fills its tuple, so that most cases get as far as the value.
        let width = byte() % 12 + 1;
        let mut input =
            vec![byte(), (width - 1) << 3 | 4 | byte() & 3, 0, byte(), 0, width, byte(), byte() % 40, byte()];
        input.extend(
            (0..2 * width).map(|_| [0, 1, 99, 100, 0xc4, byte(), byte() % 100, byte() % 30][usize::from(byte() % 8)]),
        );
        decoded[usize::from(input[0] >> 6)] += usize::from(case::check(&input));
    }
    assert!(decoded.iter().all(|count| *count > 3_000), "only {decoded:?} cases were decoded");
}
