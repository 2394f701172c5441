//! A file that is shared out in blocks.

use std::collections::VecDeque;

use super::*;

/// Skims on the reader's own thread, and refuses one device.
#[derive(Default)]
struct Helper {
    options: Options,
    blocks: VecDeque<Block>,
    taken: Vec<Notification>,
}

impl Skimmers for Helper {
    fn give(&mut self, mut block: Block) {
        block.skim(&self.options, |sent| {
            let is_taken = sent.device != "refused";
            self.taken.extend(is_taken.then_some(sent));
            is_taken
        });
        self.blocks.push_back(block);
    }

    fn are_busy(&self) -> bool {
        self.blocks.len() > 1
    }

    fn take_back(&mut self) -> Option<Block> {
        self.blocks.pop_front()
    }
}

/// Some 6 MB, with a line in the middle that is longer than two blocks.
fn untidy_file(seed: usize, line_end: &str) -> String {
    let line = |number: usize| {
        let plain = GOOD.replace("{", &format!("{{\"id\":\"{number}\",{}", " ".repeat(2000)));
        let lot = xxhash_rust::xxh3::xxh3_64(&(number * seed).to_le_bytes()) as usize;
        match lot % 40 {
            _ if number == 1500 => "x".repeat(5 << 19),
            0 => String::new(),
            1 => plain[..1 + lot / 40 % (plain.len() - 1)].to_owned(),
            2 => plain.replace("\"a\"", "\"refused\""),
            3 => plain.replace("}", r#","readings":{"pm":-999}}"#),
            4 => plain.replace("42.2", "422000000").replace("-8.7", "-87000000"),
            5 => plain.replace("42.2", "95"),
            6 => plain.replace("2026-03-01", "2006-07-16").replace("\"a\"", &format!("\"slow{number}\"")),
            7 => plain.replace("\"lat\"", "\"latitude\""),
            8 => format!("[{plain},{plain}]"),
            9 => "// a remark".to_owned(),
            _ => plain,
        }
    };
    [GOOD.to_owned()].into_iter().chain((0..2000).map(line)).collect::<Vec<_>>().join(line_end)
}

#[test]
fn skimmers_change_no_record_no_rejection_and_no_note() {
    for (seed, line_end, coordinates) in
        [(1, "\n", None), (2, "\r\n", Some(Coordinates::Swapped)), (3, "\r", None)]
    {
        let file = untidy_file(seed, line_end);
        let [alone, helped] =
            [(); 2].map(|()| Options { coordinates, notes: Some(Notes::default()), ..Options::default() });
        let mut expected = try_read(&file, &alone).unwrap().into_iter();

        let (mut helper, mut left) = (Helper { options: helped.clone(), ..Helper::default() }, Vec::new());
        let skimmed = read_with_skimmers("f", file.as_bytes(), &helped, Some(&mut helper), &mut |entry| {
            let Entry { parsed, line, original, size_bytes } = entry;
            left.push(Read { parsed, line, original: original.to_vec(), size_bytes });
            ControlFlow::Continue(())
        });
        assert!(skimmed.unwrap() == helper.taken.len() as u64 && helper.taken.len() > 1000, "seed {seed}");

        let (mut taken, mut left) = (helper.taken.into_iter(), left.into_iter().peekable());
        let is_same = |read: Read| left.next_if_eq(&read).is_some() || read.parsed.ok() == taken.next();
        assert!(expected.all(is_same) && taken.next().is_none() && left.next().is_none(), "seed {seed}");
        let [alone, helped] = [alone, helped].map(|options| options.notes.unwrap().lines());
        assert!(alone == helped && alone.len() >= 2, "seed {seed}: {alone:?} {helped:?}");
    }
}
