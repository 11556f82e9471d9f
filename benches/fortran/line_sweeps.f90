! The one-call driver against line-by-line tridiagonal sweeps, on the pressure correction of a channel with an outlet.
! Each call has new coefficients, and sources that owe nothing to those before. Both reduce the residual to 0.1.
program line_sweeps
  use, intrinsic :: iso_fortran_env, only: int64, wp => real64
  use ilucg_mod, only: ilucg_last_error, ilucg_solve_stencil_n, ilucg_solver, ilucg_solver_destroy
  implicit none
  real(wp), parameter :: FALL = 0.1_wp
  integer, parameter :: SIDES(3) = [10, 48, 160], CALLS(3) = [40000, 300, 12]
  real(wp), allocatable, dimension(:, :) :: ap, aw, ae, as, an, b, p, framed
  type(ilucg_solver) :: solver
  integer(int64) :: start, finish, rate, spent(2), seed
  integer :: which, n, call_number, sweeps, ierr

  print '(/a/)', '### Small and loose, from Fortran'
  print '(a)', '| Cells | ilucg, microseconds | Line sweeps, microseconds | Sweeps | Ratio |', '|---|---|---|---|---|'
  seed = 1
  do which = 1, size(SIDES)
    n = SIDES(which)
    allocate (ap(n, n), aw(n, n), ae(n, n), as(n, n), an(n, n), b(n, n), p(n, n), framed(0:n + 1, 0:n + 1))
    spent = 0
    sweeps = 0
    do call_number = 1, CALLS(which)
      call assemble(0.02_wp*call_number)
      p = 0
      call system_clock(start)
      call ilucg_solve_stencil_n(n, n, ap, aw, ae, as, an, b, p, ierr, 'rtol=0.1', solver=solver, &
          layout='neighbors=negated')
      call system_clock(finish)
      spent(1) = spent(1) + (finish - start)
      framed = 0
      framed(1:n, 1:n) = p
      if (ierr /= 0) print '(a)', ilucg_last_error()
      if (ierr /= 0 .or. residual(framed) > 1.001_wp*FALL*norm2(b)) error stop 'not solved'

      framed = 0
      call system_clock(start)
      call sweep_lines(framed)
      call system_clock(finish, rate)
      spent(2) = spent(2) + (finish - start)
    end do
    print '(2(a, i0), 2(a, f0.1), a, i0, a, g0.3, a)', '| ', n, ' x ', n, ' | ', &
        1e6_wp*spent(1)/rate/CALLS(which), ' | ', 1e6_wp*spent(2)/rate/CALLS(which), ' | ', &
        sweeps/CALLS(which), ' | **', real(spent(2), wp)/spent(1), '** |'
    call ilucg_solver_destroy(solver)
    deallocate (ap, aw, ae, as, an, b, p, framed)
  end do

contains

  real(wp) function random()
    seed = mod(48271*seed, 2147483647_int64)
    random = real(seed, wp)/2147483647
  end function random

  ! The mass imbalance is a source and a sink at random places, and some noise.
  subroutine assemble(time)
    real(wp), intent(in) :: time
    real(wp) :: places(4), x, y
    integer :: i, j
    places = [(random(), i=1, 4)]
    do j = 1, n
      do i = 1, n
        x = (i - 0.5_wp)/n
        y = (j - 0.5_wp)/n
        ae(i, j) = merge(1 + 0.5_wp*sin(5*x + time)*cos(3*y), 0.0_wp, i < n)
        an(i, j) = merge(1 + 0.5_wp*cos(4*x)*sin(4*y - time), 0.0_wp, j < n)
        b(i, j) = exp(-100*((x - places(1))**2 + (y - places(2))**2)) &
            - exp(-100*((x - places(3))**2 + (y - places(4))**2)) &
            + 0.2_wp*(random() - 0.5_wp)
      end do
    end do
    aw = eoshift(ae, -1, dim=1)
    as = eoshift(an, -1, dim=2)
    ap = aw + ae + as + an
    ap(n, :) = ap(n, :) + 2
  end subroutine assemble

  real(wp) function residual(x)
    real(wp), intent(in) :: x(0:n + 1, 0:n + 1)
    residual = sqrt(sum((b + aw*x(:n - 1, 1:n) + ae*x(2:, 1:n) + as*x(1:n, :n - 1) + an*x(1:n, 2:) &
        - ap*x(1:n, 1:n))**2))
  end function residual

  ! Along each axis in turn, by the Thomas algorithm.
  subroutine sweep_lines(x)
    real(wp), intent(inout) :: x(0:n + 1, 0:n + 1)
    real(wp) :: goal, gain(0:n), rest(0:n), pivot
    integer :: i, j
    goal = FALL*sqrt(sum(b**2))
    gain(0) = 0
    rest(0) = 0
    do while (residual(x) > goal)
      do j = 1, n
        do i = 1, n
          pivot = 1/(ap(i, j) - aw(i, j)*gain(i - 1))
          gain(i) = ae(i, j)*pivot
          rest(i) = (b(i, j) + as(i, j)*x(i, j - 1) + an(i, j)*x(i, j + 1) + aw(i, j)*rest(i - 1))*pivot
        end do
        do i = n, 1, -1
          x(i, j) = rest(i) + gain(i)*x(i + 1, j)
        end do
      end do
      do i = 1, n
        do j = 1, n
          pivot = 1/(ap(i, j) - as(i, j)*gain(j - 1))
          gain(j) = an(i, j)*pivot
          rest(j) = (b(i, j) + aw(i, j)*x(i - 1, j) + ae(i, j)*x(i + 1, j) + as(i, j)*rest(j - 1))*pivot
        end do
        do j = n, 1, -1
          x(i, j) = rest(j) + gain(j)*x(i, j + 1)
        end do
      end do
      sweeps = sweeps + 2
    end do
  end subroutine sweep_lines
end program line_sweeps
