! No stored matrix: the product and the preconditioner are the host's own routines.
! Their integers have 4 bytes and their reals 8, whatever the compiler's defaults.
module line_model
  use, intrinsic :: iso_fortran_env, only: int32, real64
  implicit none
  private
  public :: multiply, sweep
  real(real64), parameter :: west = -1.3_real64, center = 2.1_real64, east = -0.7_real64
contains
  subroutine multiply(n, x, y, ierr)
    integer(int32), intent(in) :: n
    real(real64), intent(in) :: x(n)
    real(real64), intent(out) :: y(n)
    integer(int32), intent(out) :: ierr
    y = west * eoshift(x, -1) + center * x + east * eoshift(x, 1)
    ierr = 0
  end subroutine multiply

  ! One Gauss-Seidel sweep, down the flow.
  subroutine sweep(mode, n, x, y, ierr)
    integer(int32), intent(in) :: mode, n
    real(real64), intent(in) :: x(n)
    real(real64), intent(out) :: y(n)
    integer(int32), intent(out) :: ierr
    integer :: i
    y(1) = x(1) / center
    do i = 2, n
      y(i) = (x(i) - west * y(i - 1)) / center
    end do
    ierr = mode  ! it has only mode 0
  end subroutine sweep
end module line_model

program callbacks
  use, intrinsic :: iso_fortran_env, only: int32, real64
  use ilucg_mod, only: ilucg_last_error, ilucg_matrix, ilucg_matrix_create_operator, ilucg_matrix_destroy, &
      ilucg_precond, ilucg_precond_create_operator, ilucg_precond_destroy, ilucg_solve, ilucg_solver, &
      ilucg_solver_create, ilucg_solver_destroy
  use line_model, only: multiply, sweep
  implicit none
  integer, parameter :: n = 200
  real(real64) :: b(n), x(n), y(n)
  type(ilucg_matrix) :: a
  type(ilucg_precond) :: m
  type(ilucg_solver) :: s
  integer :: i, ierr
  integer(int32) :: ignored

  b = [(sin(real(i, real64)), i = 1, n)]
  x = 0
  call ilucg_matrix_create_operator(a, n, multiply, ierr)
  if (ierr == 0) call ilucg_precond_create_operator(m, n, sweep, '', ierr)
  if (ierr == 0) call ilucg_solver_create(s, 'method=gmres k=20', ierr)
  if (ierr == 0) call ilucg_solve(s, a, b, x, ierr, precond=m)
  if (ierr /= 0) print '(a)', ilucg_last_error()

  call multiply(int(n, int32), x, y, ignored)
  print '(a, es8.1)', 'relative residual', norm2(b - y) / norm2(b)
  if (ierr /= 0 .or. .not. norm2(b - y) <= 1e-8_real64 * norm2(b)) error stop 1
  call ilucg_solver_destroy(s)
  call ilucg_precond_destroy(m)
  call ilucg_matrix_destroy(a)
end program callbacks
