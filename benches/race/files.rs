//! Workloads from a folder of `.bin` files, which may be compressed with xz.
//!
//! A file is little-endian: int64 n, nnz and the number of systems; int32 row starts and sorted columns, from 0; then
//! for each system float64 values, b, x0, the factor by which the residual of x0 is to fall, and a number that is unused.
//! For a coupled system, a text file `NAME.block` beside it holds the number of unknowns in a cell.

use crate::workload::{System, Workload};
use ilucg::gallery::Csr;
use std::path::Path;
use std::process::Command;

fn take<T, const BYTES: usize>(rest: &mut &[u8], count: usize, read: fn([u8; BYTES]) -> T) -> Vec<T> {
    let bytes = rest.split_off(..count * BYTES).expect("the file is cut short");
    bytes.as_chunks().0.iter().copied().map(read).collect()
}

/// None unless the file holds a system that `is_coupled`, or is not, as asked.
fn read(path: &Path, is_coupled: bool) -> Option<Workload> {
    let (name, ending) = path.file_name()?.to_str()?.split_once('.')?;
    let block = std::fs::read_to_string(path.with_file_name(format!("{name}.block")));
    let block = block.map_or(1, |text| text.trim().parse().expect("a .block file holds a whole number"));
    let bytes = match ending {
        _ if is_coupled != (block > 1) => return None,
        "bin" => std::fs::read(path).unwrap(),
        "bin.xz" => Command::new("xz").arg("-dc").arg(path).output().expect("xz is needed").stdout,
        _ => return None,
    };
    let rest = &mut &bytes[..];
    let [n, entries, count] = take(rest, 3, i64::from_le_bytes)[..] else { unreachable!() };
    let (n, entries) = (n as usize, entries as usize);
    let (row_start, columns) =
        (take(rest, n + 1, i32::from_le_bytes), take(rest, entries, i32::from_le_bytes));
    let step = |_| {
        let [mut values, mut b, x0, last] =
            [entries, n, n, 2].map(|count| take(rest, count, f64::from_le_bytes));
        // The peers' CG wants a positive diagonal.
        let sign = values[columns.iter().position(|column| *column == 0).unwrap()].signum();
        values.iter_mut().chain(&mut b).for_each(|value| *value *= sign);
        let csr = Csr { row_start: row_start.clone(), columns: columns.clone(), values };
        let system = System { block, ..System::from_rows(csr, b) };
        if count == 1 && last[0] == 1e-8 {
            system
        } else {
            System { recorded: Some((x0, last[0])), ..system }
        }
    };
    Some(Workload { name: name.into(), steps: (0..count).map(step).collect() })
}

/// None if there is no such folder.
pub fn workloads(folder: &str, are_coupled: bool) -> Option<impl Iterator<Item = Workload> + use<>> {
    let mut paths: Vec<_> = std::fs::read_dir(folder).ok()?.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    Some(paths.into_iter().filter_map(move |path| read(&path, are_coupled)))
}

/// Writes a workload's first system to `target/systems/`.
pub fn write(name: &str, workload: &Workload) {
    let System { csr, b, .. } = &workload.steps[0];
    let sizes = [b.len(), csr.values.len(), 1].into_iter().flat_map(|size| (size as i64).to_le_bytes());
    let indices = csr.row_start.iter().chain(&csr.columns).flat_map(|index| index.to_le_bytes());
    let reals = csr
        .values
        .iter()
        .chain(b)
        .chain(b.iter().map(|_| &0.0))
        .chain(&[1e-8, 0.0])
        .flat_map(|value| value.to_le_bytes());
    std::fs::create_dir_all("target/systems").unwrap();
    std::fs::write(
        format!("target/systems/{name}.bin"),
        sizes.chain(indices).chain(reals).collect::<Vec<_>>(),
    )
    .unwrap();
}
