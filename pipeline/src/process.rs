//! The process's own memory and CPU time, under the names that Prometheus's clients give them.

/// Linux reports CPU time in hundredths of a second on every architecture that geocert builds for.
const TICKS_A_SECOND: f64 = 100.0;

/// The metrics as text; empty where there is no `/proc`.
pub(crate) fn metrics() -> String {
    let read = |name| std::fs::read_to_string(format!("/proc/self/{name}")).ok();
    let (cpu_s, bytes) =
        (read("stat").as_deref().and_then(cpu_s), read("status").as_deref().and_then(resident_bytes));
    let metrics =
        [("process_cpu_seconds_total", "counter", cpu_s), ("process_resident_memory_bytes", "gauge", bytes)];
    metrics
        .iter()
        .filter_map(|(name, kind, value)| Some(format!("# TYPE {name} {kind}\n{name} {}\n", (*value)?)))
        .collect()
}

fn cpu_s(stat: &str) -> Option<f64> {
    // The program's name may hold spaces; `utime` and `stime` are the 12th and 13th fields after it.
    let ticks = stat.rsplit_once(") ")?.1.split(' ').skip(11).take(2).map(|field| field.parse::<f64>().ok());
    Some(ticks.sum::<Option<f64>>()? / TICKS_A_SECOND)
}

fn resident_bytes(status: &str) -> Option<f64> {
    let kib = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?.split_whitespace().next()?;
    Some(kib.parse::<f64>().ok()? * 1024.0)
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_reads_the_fields_that_the_proc_manual_names() {
        assert_eq!(super::cpu_s("7 (a) b) S 1 7 7 0 -1 4194304 90 0 0 0 250 50 9 9 20"), Some(3.0));
        assert_eq!(super::resident_bytes("VmHWM:\t 9 kB\nVmRSS:\t    2 kB\n"), Some(2048.0));
    }
}
