//! SLAP's routines and the 21-argument ILUCG, under their Fortran names. This only translates: the iterations and
//! factorizations are those of `ilucg`. `docs/migration.md` says what is kept.
//!
//! One safety contract covers every routine: its arguments are as the original's documentation demands.
#![allow(clippy::missing_safety_doc, clippy::too_many_arguments)]

/// Exports a routine that is generic over the precision `T` under its two names.
macro_rules! export {
    ($double:ident, $single:ident, ($($name:ident: $kind:ty),*) $body:block) => {
        export!(@one $double, f64, ($($name: $kind),*) $body);
        export!(@one $single, f32, ($($name: $kind),*) $body);
    };
    (@one $symbol:ident, $real:ty, ($($name:ident: $kind:ty),*) $body:block) => {
        const _: () = {
            type T = $real;
            #[unsafe(no_mangle)]
            unsafe extern "C" fn $symbol($($name: $kind),*) {
                // These routines have no way to report a fault of ours, but it must not unwind into Fortran.
                let outcome = ilucg::host::enter(|| crate::memory::reported(|| {
                    // SAFETY: the crate's contract.
                    unsafe { $body };
                    Ok(())
                }));
                outcome.unwrap_or_else(|error| crate::fortran::complain(stringify!($symbol), &error));
            }
        };
    };
}

mod cache;
mod callback_level;
mod columns;
mod control;
mod drivers;
mod environment;
mod fortran;
mod gmres;
mod host;
mod ilucg_routine;
mod kept;
mod memory;
mod products;
mod setup;
mod solves;
mod task;
mod triangle;
