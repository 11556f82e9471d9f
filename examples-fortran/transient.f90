! The pressure equation around a rising bubble, on 15 x 15 x 30 cells, for 200 time steps.
! The solver is created once, and starts each step from the ones before.
program transient
  use, intrinsic :: iso_fortran_env, only: int64, real64
  use ilucg_mod, only: ilucg_last_error, ilucg_matrix, ilucg_matrix_create_stencil, ilucg_matrix_destroy, &
      ilucg_matrix_update_stencil, ilucg_solve, ilucg_solver, ilucg_solver_create, ilucg_solver_destroy, &
      ilucg_solver_get_int, ilucg_solver_get_text
  implicit none
  integer, parameter :: dp = real64, nx = 15, ny = 15, nz = 30, steps = 200
  real(dp), dimension(nz, nx, ny) :: ap, ab, at, aw, ae, as, an, rhs, p
  type(ilucg_matrix) :: a
  type(ilucg_solver) :: s
  integer :: step, iterations, total, ierr
  integer(int64) :: start, finish, ticks, rate
  character(len=80) :: choice, simd

  p = 0
  total = 0
  ticks = 0
  call assemble(0.0_dp)
  call ilucg_solver_create(s, 'rtol=1d-8', ierr)
  if (ierr == 0) call ilucg_matrix_create_stencil(a, ap, ab, at, aw, ae, as, an, ierr)
  call check()
  print '(a)', ' step  iterations  residual  microseconds'
  do step = 1, steps
    call assemble(0.001_dp * (step - 1))
    call system_clock(start, rate)
    call ilucg_matrix_update_stencil(a, ap, ab, at, aw, ae, as, an, ierr)
    if (ierr == 0) call ilucg_solve(s, a, rhs, p, ierr)
    call system_clock(finish)
    call check()
    call ilucg_solver_get_int(s, 'iterations', iterations, ierr)
    total = total + iterations
    ticks = ticks + finish - start
    if (step <= 8 .or. mod(step, 40) == 0) then
      print '(i5, i12, es10.1, i14)', step, iterations, residual(), (finish - start) * 1000000 / rate
    end if
    if (.not. residual() <= 1.01e-8_dp) error stop 'the residual is too large'
  end do
  call ilucg_solver_get_text(s, 'choice', choice, ierr)
  call ilucg_solver_get_text(s, 'simd', simd, ierr)
  print '(i0, a, i0, a, i0, 5a)', steps, ' steps, ', total, ' iterations, ', ticks * 1000 / rate, ' ms: ', &
      trim(choice), ', on ', trim(simd), ' kernels'
  call ilucg_solver_destroy(s)
  call ilucg_matrix_destroy(a)

contains

  subroutine check()
    if (ierr == 0) return
    print '(a)', ilucg_last_error()
    error stop 1
  end subroutine check

  subroutine assemble(t)
    real(dp), intent(in) :: t
    real(dp), save :: rho(nz, nx, ny)
    real(dp) :: x, y, z, alpha
    integer :: i, j, k
    do j = 1, ny
      do i = 1, nx
        do k = 1, nz
          x = (i - 0.5_dp) / nx
          y = (j - 0.5_dp) / ny
          z = (k - 0.5_dp) / nz
          alpha = norm2([x - 0.5_dp - 0.1_dp * sin(8 * atan(1.0_dp) * t), y - 0.5_dp, z - 0.3_dp - 0.4_dp * t])
          alpha = (1 - tanh((alpha - 0.2_dp) / 0.05_dp)) / 2
          rho(k, i, j) = 1000 - 999 * alpha
          rhs(k, i, j) = alpha * (1 - alpha) + 0.01_dp * x * z
        end do
      end do
    end do
    ! Beyond a wall the density is taken as immense, so that nothing flows there.
    ab = -2 * nz**2 * (1 + 2.0_dp / nz) / (rho + eoshift(rho, -1, 1e100_dp, 1))
    at = -2 * nz**2 * (1 - 2.0_dp / nz) / (rho + eoshift(rho, 1, 1e100_dp, 1))
    aw = -2 * nx**2 / (rho + eoshift(rho, -1, 1e100_dp, 2))
    ae = -2 * nx**2 / (rho + eoshift(rho, 1, 1e100_dp, 2))
    as = -2 * ny**2 / (rho + eoshift(rho, -1, 1e100_dp, 3))
    an = -2 * ny**2 / (rho + eoshift(rho, 1, 1e100_dp, 3))
    ap = -(ab + at + aw + ae + as + an)
    ap(nz, :, :) = ap(nz, :, :) + 2 * nz**2 / rho(nz, :, :)
  end subroutine assemble

  real(dp) function residual()
    residual = norm2(rhs - ap * p - ab * eoshift(p, -1, dim=1) - at * eoshift(p, 1, dim=1) &
        - aw * eoshift(p, -1, dim=2) - ae * eoshift(p, 1, dim=2) &
        - as * eoshift(p, -1, dim=3) - an * eoshift(p, 1, dim=3)) / norm2(rhs)
  end function residual
end program transient
