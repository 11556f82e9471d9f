! The module as old codes use it: callbacks that are silent on success, calls with and without a solver, wrong shapes.
module silent
  use, intrinsic :: iso_fortran_env, only: int32, real64
  implicit none
  private
  public :: double_it
contains
  subroutine double_it(n, x, y, ierr)
    integer(int32), intent(in) :: n
    real(real64), intent(in) :: x(n)
    real(real64), intent(out) :: y(n)
    integer(int32), intent(out) :: ierr
    y = 2*x
    if (n < 0) ierr = 1
  end subroutine double_it
end module silent

program guest
  use, intrinsic :: iso_fortran_env, only: real64
  use silent, only: double_it
  ! allow(use-all)
  use ilucg_mod
  implicit none
  real(real64) :: ap(8, 6, 4), nb(8, 6, 4), b(8, 6, 4), x(8, 6, 4), turned(4, 6, 8), flat(192, 1, 1)
  type(ilucg_matrix) :: a
  type(ilucg_solver) :: s, kept
  integer :: ierr, i, round

  b = 1
  x = 0
  call ilucg_solver_create(s, '', ierr)
  call ilucg_matrix_create_operator(a, 192, double_it, ierr)
  call ilucg_solve(s, a, b, x, ierr)
  if (ierr /= 0 .or. any(abs(x - 0.5_real64) > 1e-8_real64)) error stop 'a silent callback'
  call ilucg_matrix_destroy(a)

  ! Closed walls, but for values of 300 and 370 that a large diagonal imposes at the two ends.
  nb = -1
  ap = 6
  ap(:, [1, 6], :) = ap(:, [1, 6], :) - 1
  ap(:, :, [1, 4]) = ap(:, :, [1, 4]) - 1
  ap([1, 8], :, :) = 1e30_real64
  b = 0
  b(1, :, :) = 300e30_real64
  b(8, :, :) = 370e30_real64
  do round = 1, 4
    x = 0
    if (mod(round, 2) == 1) then
      call ilucg_solve_stencil(ap, nb, nb, nb, nb, nb, nb, b, x, ierr, solver=kept)
    else
      call ilucg_solve_stencil(ap, nb, nb, nb, nb, nb, nb, b, x, ierr)
    end if
    if (ierr /= 0 .or. any(abs(x(:, 3, 2) - [(290 + 10*i, i=1, 8)]) > 0.01_real64)) error stop 'the straight line'
  end do

  turned = 1
  flat = 0
  call ilucg_solve_stencil(ap, nb, nb, nb, nb, nb, nb, turned, x, ierr)
  if (ierr /= ILUCG_ERROR_ARGUMENT) error stop 'b is turned'
  if (index(ilucg_last_error(), 'shape') == 0) error stop 'the message for a turned b'
  call ilucg_matrix_create_stencil(a, ap, nb, turned, nb, nb, nb, nb, ierr)
  if (ierr /= ILUCG_ERROR_ARGUMENT) error stop 'an array is turned'
  call ilucg_matrix_create_stencil(a, ap, nb, nb, nb, nb, nb, nb, ierr)
  call ilucg_matrix_update_stencil(a, ap, nb, nb, nb, nb, nb, turned, ierr)
  if (ierr /= ILUCG_ERROR_ARGUMENT) error stop 'a new array is turned'
  call ilucg_solve(s, a, b, turned, ierr)
  if (ierr /= ILUCG_ERROR_ARGUMENT) error stop 'x is turned'
  call ilucg_solve(s, a, b, flat, ierr)
  if (ierr /= 0) error stop 'x is a list'
  call ilucg_matrix_destroy(a)
  call ilucg_solver_destroy(s)
  call ilucg_solver_destroy(kept)
end program guest
