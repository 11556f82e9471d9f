! A Fortran 95 host that keeps its own SUBROUTINE ILUCG, with its assumed-size arrays and all its callers.
! Only that routine's body has changed: it now runs variant 5, and keeps y from one time step to the next.
! allow(procedure-not-in-module)
subroutine ilucg(ni, nj, nk, ap, aw, ae, as, an, ab, at, rhs, p, eps, iter, ifail)
  use ilucg_mod, only: ilucg_last_error, ilucg_matrix, ilucg_matrix_create_stencil_n, ilucg_matrix_update_stencil_n, &
      ilucg_solve_n, ilucg_solver, ilucg_solver_create, ilucg_solver_get_int, ilucg_solver_set_options
  implicit none
  integer, parameter :: dp = kind(1d0)
  integer, intent(in) :: ni, nj, nk
  real(dp), intent(in) :: ap(*), aw(*), ae(*), as(*), an(*), ab(*), at(*), rhs(*), eps
  real(dp), intent(inout) :: p(*)
  integer, intent(out) :: iter, ifail
  type(ilucg_matrix), save :: a
  type(ilucg_solver), save :: s
  logical, save :: first = .true.
  character(len=40) :: tolerance

  if (first) then
    call ilucg_solver_create(s, 'method=dlm5 guess=y', ifail)
    if (ifail == 0) call ilucg_matrix_create_stencil_n(a, ni, nj, nk, ap, aw, ae, as, an, ab, at, ifail)
    first = ifail /= 0
  else
    call ilucg_matrix_update_stencil_n(a, ap, aw, ae, as, an, ab, at, ifail)
  end if
  write (tolerance, '(a, es12.5)') 'rtol=', eps
  if (ifail == 0) call ilucg_solver_set_options(s, tolerance, ifail)
  if (ifail == 0) call ilucg_solve_n(s, a, ni * nj * nk, rhs, p, ifail)
  if (ifail == 0) call ilucg_solver_get_int(s, 'iterations', iter, ifail)
  if (ifail /= 0) print '(a)', ilucg_last_error()
end subroutine ilucg

program old_host
  implicit none
  integer, parameter :: dp = kind(1d0), ni = 10, nj = 10, nk = 20
  real(dp), dimension(ni, nj, nk) :: ap, aw, ae, as, an, ab, at, rhs, p, r
  real(dp) :: w
  integer :: step, iter(5), ifail
  ! allow(external-procedure)
  external :: ilucg

  p = 0
  rhs = 1
  do step = 1, 5
    ! The flow up the channel speeds up for three steps, then holds.
    w = 0.3d0 + 0.001d0 * min(step, 4)
    aw = -1
    ae = -1
    as = -1
    an = -1
    ab = -1 - w
    at = -1 + w
    ap = 6
    call ilucg(ni, nj, nk, ap, aw, ae, as, an, ab, at, rhs, p, 1d-8, iter(step), ifail)
    r = rhs - ap * p - aw * eoshift(p, -1, dim=1) - ae * eoshift(p, 1, dim=1) - as * eoshift(p, -1, dim=2) &
        - an * eoshift(p, 1, dim=2) - ab * eoshift(p, -1, dim=3) - at * eoshift(p, 1, dim=3)
    print '(a, i2, a, i4, a, es8.1)', 'step', step, ':', iter(step), ' iterations, residual', &
        sqrt(sum(r**2) / sum(rhs**2))
    if (ifail /= 0 .or. .not. sum(r**2) <= 1.01d-16 * sum(rhs**2)) stop 1
  end do
  if (iter(2) >= iter(1) .or. iter(5) /= 0) stop 2
end program old_host
