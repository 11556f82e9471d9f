//! Writes the variants of the C functions, and the C header, into the build folder.
//!
//! A function of `src/ffi` is defined once, for 32-bit indices and double precision. A last line of documentation such
//! as "Variants: `_i64`, `_f32`." asks for copies whose arrays have the other types. A test holds `include/ilucg.h` to the
//! header made here.

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};

const MODULES: [&str; 6] = ["matrix", "blocks", "precond", "solver", "drivers", "reverse"];
const MARK: &str = "/// Variants: ";

/// A suffix, what it means, and the arrays' type before and after.
const KINDS: [(&str, &str, &str, &str); 2] =
    [("_i64", "64-bit indices", " i32", " i64"), ("_f32", "single-precision values", " f64", " f32")];

/// The copy of a function's text with this suffix.
fn variant(function: &str, suffix: &str) -> Option<String> {
    let name = function.split_once(" fn ")?.1.split_once('(')?.0;
    let (mut text, mut meanings) = (function.to_owned(), Vec::new());
    for after in ["(", "\""] {
        text = text.replace(&format!("{name}{after}"), &format!("{name}{suffix}{after}"));
    }
    for (_, meaning, from, to) in KINDS.into_iter().filter(|kind| suffix.contains(kind.0)) {
        for pointer in ["*const", "*mut"] {
            text = text.replace(&format!("{pointer}{from}"), &format!("{pointer}{to}"));
        }
        meanings.push(meaning);
    }
    Some(format!("/// `{name}` with {}.\n{text}\n}}\n\n", meanings.join(" and ")))
}

fn variants(source: &str) -> Option<String> {
    let mut all = String::new();
    for marked in source.split(MARK).skip(1) {
        let (suffixes, rest) = marked.split_once('\n')?;
        for suffix in suffixes.split('`').skip(1).step_by(2) {
            all += &variant(rest.split_once("\n}\n")?.0, suffix)?;
        }
    }
    Some(all)
}

fn main() -> Result<(), Box<dyn Error>> {
    let (out, ffi) = (PathBuf::from(std::env::var("OUT_DIR")?), Path::new("src/ffi"));
    println!("cargo::rerun-if-changed=src/ffi\ncargo::rerun-if-changed=support/cbindgen.toml");
    // The crate cc wants to know it in the tests too.
    println!("cargo::rustc-env=ILUCG_TARGET={}", std::env::var("TARGET")?);

    let mut sources = vec![ffi.join("mod.rs")];
    for module in MODULES {
        let source = fs::read_to_string(ffi.join(format!("{module}.rs")))?.replace("\r\n", "\n");
        let path = out.join(format!("{module}_variants.rs"));
        fs::write(
            &path,
            variants(&source).ok_or(format!("a line of variants in {module}.rs precedes no function"))?,
        )?;
        sources.push(path);
    }
    #[cfg(feature = "header")]
    {
        let header =
            cbindgen::Builder::new().with_config(cbindgen::Config::from_file("support/cbindgen.toml")?);
        sources
            .iter()
            .fold(header, cbindgen::Builder::with_src)
            .generate()?
            .write_to_file(out.join("ilucg.h"));
    }
    Ok(())
}
