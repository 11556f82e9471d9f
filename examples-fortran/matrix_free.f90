! The pressure around a rising bubble, in a code that has no matrix, only a routine for div(grad p / rho).
! The solver recovers the entries from a few products, and follows them from step to step.
! The same run is timed without that.
module two_phase
  use, intrinsic :: iso_fortran_env, only: int32, real64
  implicit none
  private
  public :: move_bubble, pressure_operator
  integer, parameter, public :: nx = 20, ny = 20, nz = 30
  ! The conductance of each cell's upper face along each axis. Walls have none, and the top is open.
  real(real64) :: east(0:nx, ny, nz) = 0, north(nx, 0:ny, nz) = 0, top(nx, ny, 0:nz) = 0
contains
  subroutine move_bubble(t, source)
    real(real64), intent(in) :: t
    real(real64), intent(out) :: source(nx, ny, nz)
    real(real64), save :: rho(nx, ny, nz)
    real(real64) :: void
    integer :: i, j, k
    do k = 1, nz
      do j = 1, ny
        do i = 1, nx
          void = (1 - tanh((norm2(real([i - 9, j - 11, k - 10], real64) - [t, 0 * t, 4 * t]) - 5) / 1.5_real64)) / 2
          rho(i, j, k) = 1000 - 999 * void
          source(i, j, k) = void * (1 - void)
        end do
      end do
    end do
    east(1:nx - 1, :, :) = 2 / (rho(:nx - 1, :, :) + rho(2:, :, :))
    north(:, 1:ny - 1, :) = 2 / (rho(:, :ny - 1, :) + rho(:, 2:, :))
    top(:, :, 1:nz - 1) = 2 / (rho(:, :, :nz - 1) + rho(:, :, 2:))
    top(:, :, nz) = 2 / rho(:, :, nz)
  end subroutine move_bubble

  subroutine pressure_operator(n, x, y, ierr)
    integer(int32), intent(in) :: n
    real(real64), intent(in) :: x(n)
    real(real64), intent(out) :: y(n)
    integer(int32), intent(out) :: ierr
    call outflow(x, y)
    ierr = 0
  end subroutine pressure_operator

  subroutine outflow(inside, flow)
    real(real64), intent(in) :: inside(nx, ny, nz)
    real(real64), intent(out) :: flow(nx, ny, nz)
    real(real64), save :: p(0:nx + 1, 0:ny + 1, 0:nz + 1) = 0
    integer :: i, j, k
    p(1:nx, 1:ny, 1:nz) = inside
    do k = 1, nz
      do j = 1, ny
        do i = 1, nx
          flow(i, j, k) = east(i, j, k) * (p(i, j, k) - p(i + 1, j, k)) &
              + east(i - 1, j, k) * (p(i, j, k) - p(i - 1, j, k)) &
              + north(i, j, k) * (p(i, j, k) - p(i, j + 1, k)) &
              + north(i, j - 1, k) * (p(i, j, k) - p(i, j - 1, k)) &
              + top(i, j, k) * (p(i, j, k) - p(i, j, k + 1)) &
              + top(i, j, k - 1) * (p(i, j, k) - p(i, j, k - 1))
        end do
      end do
    end do
  end subroutine outflow
end module two_phase

program matrix_free
  use, intrinsic :: iso_fortran_env, only: int32, int64, real64
  use ilucg_mod, only: ilucg_last_error, ilucg_matrix, ilucg_matrix_create_operator, ilucg_matrix_destroy, &
      ilucg_solve, ilucg_solver, ilucg_solver_create, ilucg_solver_destroy, ilucg_solver_get_int, ilucg_solver_get_text
  use two_phase, only: move_bubble, nx, ny, nz, pressure_operator
  implicit none
  integer, parameter :: n = nx * ny * nz, steps = 10

  print '(a)', 'options     products a step  milliseconds  choice'
  call run('probe=auto')
  call run('probe=no')

contains

  subroutine run(options)
    character(len=*), intent(in) :: options
    real(real64), save :: source(n), p(n), flow(n)
    type(ilucg_matrix) :: a
    type(ilucg_solver) :: s
    integer :: step, products, total, ierr
    integer(int32) :: ignored
    integer(int64) :: start, finish, ticks, rate
    character(len=80) :: choice

    p = 0
    total = 0
    ticks = 0
    call ilucg_matrix_create_operator(a, n, pressure_operator, ierr)
    if (ierr == 0) call ilucg_solver_create(s, options, ierr)
    do step = 1, steps
      call move_bubble(0.01_real64 * step, source)
      call system_clock(start, rate)
      if (ierr == 0) call ilucg_solve(s, a, source, p, ierr)
      call system_clock(finish)
      if (ierr /= 0) print '(a)', ilucg_last_error()
      call pressure_operator(int(n, int32), p, flow, ignored)
      if (ierr /= 0 .or. .not. norm2(source - flow) <= 1e-8_real64 * norm2(source)) error stop 1
      call ilucg_solver_get_int(s, 'products', products, ierr)
      total = total + products
      ticks = ticks + finish - start
    end do
    call ilucg_solver_get_text(s, 'choice', choice, ierr)
    print '(a, t12, i16, f14.1, 2x, a)', options, total / steps, real(ticks, real64) * 1000 / rate, trim(choice)
    call ilucg_solver_destroy(s)
    call ilucg_matrix_destroy(a)
  end subroutine run
end program matrix_free
