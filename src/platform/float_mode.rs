//! The processor's floating-point traps, rounding mode and sticky flags.

/// A snapshot of this thread's floating-point control and status.
#[derive(Clone, Copy)]
pub struct FloatMode(registers::State);

impl FloatMode {
    /// Round to nearest, no traps, gradual underflow.
    pub const STANDARD: Self = Self(registers::STANDARD);

    pub fn current() -> Self {
        Self(registers::read())
    }

    pub fn install(self) {
        registers::write(self.0);
    }

    /// Runs `work` in this mode, then restores the one in force before.
    pub fn during<R>(self, work: impl FnOnce() -> R) -> R {
        struct Restore(FloatMode);
        impl Drop for Restore {
            fn drop(&mut self) {
                self.0.install();
            }
        }
        let _restore = Restore(Self::current());
        self.install();
        out_of_line(work)
    }
}

/// Keeps the compiler from moving `work`'s arithmetic across a change of mode.
#[inline(never)]
pub fn out_of_line<R>(work: impl FnOnce() -> R) -> R {
    std::hint::black_box(work())
}

#[cfg(target_arch = "x86_64")]
mod registers {
    use std::arch::asm;

    /// MXCSR. Rust code does not use the x87 unit.
    pub type State = u32;
    pub const STANDARD: State = 0x1f80;

    pub fn read() -> State {
        let mut state = 0;
        // SAFETY: stores four bytes into `state`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &mut state, options(nostack)) };
        state
    }

    pub fn write(state: State) {
        // SAFETY: `state` was read from the register or is a constant above, so no reserved bit is set.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &state, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod registers {
    use std::arch::asm;

    /// FPCR and FPSR.
    pub type State = (u64, u64);
    pub const STANDARD: State = (0, 0);

    pub fn read() -> State {
        let (control, status);
        // SAFETY: reads two registers that user code may read.
        unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status, options(nostack)) };
        (control, status)
    }

    pub fn write((control, status): State) {
        // SAFETY: the values were read from the registers or are constants above.
        unsafe { asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) control, in(reg) status, options(nostack)) };
    }
}

/// Elsewhere the host's mode is left as it is.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod registers {
    pub type State = u8;
    pub const STANDARD: State = 0;

    pub fn read() -> State {
        0
    }

    pub fn write(_: State) {}
}
