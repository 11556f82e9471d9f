//! DFOM and DIOM(k) (Saad, 1984); Elman (1982), Algorithm 7.7.
//!
//! The iterates of FOM and IOM(k), made one by one from H = LU without pivoting, so that truncated it stores
//! only 2k vectors. It breaks down where H is singular; then use `iom` or `gmres`.

use super::arnoldi::Arnoldi;
use super::space::{Halt, Space, Step, quotient};

/// Each step: one product with its solves. Beside each stored p_t go l_t and h[t+1,t].
pub async fn diom(space: &mut impl Space, x: &mut [f64], r: &mut [f64], k: usize) -> Step {
    let mut g = space.start_from(r).await?.sqrt();
    let mut arnoldi = Arnoldi::new(space, r, g)?;
    let (mut ps, mut factors) = (Vec::new(), Vec::<(f64, f64)>::new());
    loop {
        let [mut p, mut w] = space.pool().take_several()?;
        space.apply_keeping(arnoldi.newest(), &mut p, &mut w).await?;
        let h = arnoldi.extend(space, w, k).await?;
        let (diagonal, below) = (h[h.len() - 2], h[h.len() - 1]);

        let (mut u, mut m) = (Vec::new(), 0.0);
        for (h, (l, below)) in h.iter().zip(&factors) {
            u.push((h - m) / l);
            m = below * (h - m) / l;
        }
        space.team().combine(&mut p, -1.0, &u, &ps);
        let l = diagonal - m;
        let a = quotient(g, l, "a pivot of the Hessenberg matrix")?;
        space.team().add_multiple(x, a, &p);
        g = -below * a;
        space.step(space.norms(g * g), x).await?;
        if below == 0.0 {
            return Err(Halt::Check);
        }

        ps.push(p);
        factors.push((l, below));
        if ps.len() == k {
            drop((ps.remove(0), factors.remove(0), arnoldi.basis.remove(0)));
        }
    }
}
