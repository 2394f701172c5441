//! What a feed last said of each device, so that the same is not stored again.

use std::io::{self, ErrorKind};
use std::path::PathBuf;

use foldhash::{HashMap, HashSet};
use geocert_schemas::{Fault, Notification, Reading};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

/// Marks follow it, as two little-endian numbers each, the newest first. It names their hashes too.
const FILE_HEADER: &[u8] = b"geocert feed memory 1\n";
const MIN_CAPACITY: usize = 2000;

/// Stands for one record.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(super) struct Mark {
    /// Whose it is. An answer replaces all the marks of each owner that is in it.
    owner: u64,
    content: u64,
}

impl Mark {
    /// Attributes are left out, as they are of a derived id: a bus's next stop does not make its fix a new one.
    pub(super) fn of_fix(fix: &Notification, has_own_time: bool) -> Self {
        let mut readings: Vec<(&str, &Reading)> = fix.readings.iter().collect();
        readings.sort_unstable_by_key(|&(name, _)| name);
        let time = has_own_time.then(|| fix.time.micros());
        // Where gateways place the device, they are its position.
        let gateways = fix.position().is_none().then_some(&fix.gateways);
        let content = serde_json::to_vec(&(time, fix.lat, fix.lon, readings, gateways));
        Self {
            owner: xxh3_64(fix.device.as_bytes()),
            content: xxh3_64(&content.expect("records are valid JSON")),
        }
    }

    /// The detail is left out, since it may name the time of reading.
    pub(super) fn of_rejection(fault: &Fault, original: &[u8]) -> Self {
        let mut hash = Xxh3Default::new();
        hash.update(fault.kind.code().as_bytes());
        hash.update(original);
        Self { owner: hash.digest(), content: 0 }
    }

    fn to_bytes(self) -> [u8; 16] {
        (u128::from(self.content) << 64 | u128::from(self.owner)).to_le_bytes()
    }

    fn from_bytes(bytes: [u8; 16]) -> Self {
        let both = u128::from_le_bytes(bytes);
        Self { owner: both as u64, content: (both >> 64) as u64 }
    }
}

#[derive(Default)]
pub(super) struct Memory {
    /// Each with the number of the last answer that had it.
    marks: HashMap<Mark, u64>,
    answers: u64,
    /// Twice the largest answer, since feeds drop a vehicle, or all of them, and bring it back as it was.
    capacity: usize,
    file: Option<PathBuf>,
    is_unsaved: bool,
}

impl Memory {
    /// A file that breaks off gives what it has. One that is something else is refused, and so never overwritten.
    pub(super) fn open(file: PathBuf) -> Result<Self, String> {
        let bytes = match std::fs::read(&file) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => Vec::new(),
            read => read.map_err(|cause| format!("cannot read {}: {cause}", file.display()))?,
        };
        let (header, marks) = bytes.split_at(FILE_HEADER.len().min(bytes.len()));
        // A power cut can leave a fresh file full of zeros.
        if !FILE_HEADER.starts_with(header) && header.iter().any(|&byte| byte != 0) {
            return Err(format!(
                "{} is not a feed's memory that this release reads; delete it, or name another `memory_file`",
                file.display()
            ));
        }
        let marks = marks.as_chunks().0.iter().rev().map(|&bytes| Mark::from_bytes(bytes));
        let marks: HashMap<_, _> = marks.zip(0..).collect();
        Ok(Self {
            answers: bytes.len() as u64,
            capacity: marks.len(),
            marks,
            file: Some(file),
            is_unsaved: false,
        })
    }

    pub(super) fn has(&self, mark: Mark) -> bool {
        self.marks.contains_key(&mark)
    }

    /// Takes in the marks of an answer whose records are all stored.
    pub(super) fn learn(&mut self, present: &[Mark]) {
        self.answers += 1;
        let now = self.answers;
        for &mark in present {
            self.is_unsaved |= self.marks.insert(mark, now).is_none();
        }
        let owners: HashSet<u64> = present.iter().map(|mark| mark.owner).collect();
        let before = self.marks.len();
        self.marks.retain(|mark, seen| *seen == now || !owners.contains(&mark.owner));
        self.capacity = self.capacity.max(2 * present.len()).max(MIN_CAPACITY);
        if self.marks.len() > self.capacity {
            let oldest: Vec<Mark> = self.newest_first().skip(self.capacity).collect();
            oldest.iter().for_each(|mark| _ = self.marks.remove(mark));
        }
        self.is_unsaved |= self.marks.len() < before;
    }

    fn newest_first(&self) -> impl Iterator<Item = Mark> {
        let mut marks: Vec<_> = self.marks.iter().collect();
        marks.sort_unstable_by_key(|(_, seen)| std::cmp::Reverse(**seen));
        marks.into_iter().map(|(mark, _)| *mark)
    }

    /// Writes the file, if there is one and it is behind.
    pub(super) fn save(&mut self) -> Result<(), String> {
        let Some(file) = self.file.as_ref().filter(|_| self.is_unsaved) else { return Ok(()) };
        let mut bytes = FILE_HEADER.to_vec();
        bytes.extend(self.newest_first().flat_map(Mark::to_bytes));
        let write = || -> io::Result<()> {
            file.parent().map_or(Ok(()), std::fs::create_dir_all)?;
            let fresh = file.with_added_extension("new");
            std::fs::write(&fresh, bytes)?;
            std::fs::rename(fresh, file)
        };
        write().map_err(|cause| {
            format!("its records are stored, but {} cannot be written: {cause}", file.display())
        })?;
        self.is_unsaved = false;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use geocert_schemas::{FaultKind, Timestamp};
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn bike(number: u32, lat: f64, time_s: i64) -> Notification {
        let (device, time) = (number.to_string().into(), Timestamp::from_seconds(time_s));
        Notification { device, time, lat: Some(lat), lon: Some(24.9), ..Notification::default() }
    }

    #[test]
    fn a_fix_is_new_just_when_it_differs_from_its_devices_last_through_absences_and_restarts() {
        let folder = tempfile::tempdir().unwrap();
        let open = || Memory::open(folder.path().join("feeds/bikes")).unwrap();
        let (mut random, mut memory, mut places) = (ChaCha8Rng::seed_from_u64(1), open(), BTreeMap::new());
        for time_s in 0..300 {
            let mut present = Vec::new();
            for number in 0..8 {
                let lat = f64::from(random.random_range(60..63));
                if random.random_bool(0.7) {
                    let mark = Mark::of_fix(&bike(number, lat, time_s), false);
                    assert_eq!(memory.has(mark), places.insert(number, lat) == Some(lat));
                    present.push(mark);
                }
            }
            memory.learn(&present);
            memory.save().unwrap();
            if random.random_bool(0.2) {
                memory = open();
            }
        }
    }

    #[test]
    fn ids_that_never_come_back_are_forgotten_oldest_first() {
        let (mut memory, mark) = (Memory::default(), |owner| Mark { owner, content: 0 });
        for answer in 0..4 {
            memory.learn(&(answer * 2000..(answer + 1) * 2000).map(mark).collect::<Vec<_>>());
        }
        assert_eq!(memory.marks.len(), 4000);
        assert!((4000..8000).all(|owner| memory.has(mark(owner))));
    }

    #[test]
    fn a_cut_file_gives_what_it_has_and_a_foreign_one_is_left_alone() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let open =
            |bytes: &[u8]| std::fs::write(&file, bytes).map(|()| Memory::open(file.path().into())).unwrap();
        let mark = Mark::of_rejection(&Fault::new(FaultKind::Malformed, ""), b"{");
        let whole = [FILE_HEADER, &mark.to_bytes(), &[7; 16]].concat();
        for length in 0..=whole.len() {
            assert_eq!(open(&whole[..length]).unwrap().has(mark), length >= FILE_HEADER.len() + 16);
        }
        assert!(open(b"[area]\n").is_err_and(|cause| cause.contains("not a feed's memory")));
    }
}
