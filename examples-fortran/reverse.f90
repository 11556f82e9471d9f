! Reverse communication: the solver asks, and this loop answers.
program reverse
  use, intrinsic :: iso_fortran_env, only: real64
  use ilucg_mod, only: ILUCG_REQUEST_APPLY, ILUCG_REQUEST_DONE, ILUCG_REQUEST_PRECOND, ilucg_last_error, &
      ilucg_rci_finish, ilucg_rci_next, ilucg_rci_start, ilucg_solver, ilucg_solver_create, ilucg_solver_destroy
  implicit none
  integer, parameter :: n = 200
  real(real64), parameter :: west = -1.3_real64, center = 2.1_real64, east = -0.7_real64
  real(real64) :: b(n), x(n)
  real(real64), pointer :: input(:), output(:)
  type(ilucg_solver) :: s
  integer :: i, request, ierr

  b = [(sin(real(i, real64)), i = 1, n)]
  x = 0
  call ilucg_solver_create(s, 'method=gmres precond=caller', ierr)
  if (ierr == 0) call ilucg_rci_start(s, b, x, ierr)
  do while (ierr == 0)
    call ilucg_rci_next(s, request, input, output, ierr)
    if (request == ILUCG_REQUEST_DONE) exit
    if (request == ILUCG_REQUEST_APPLY) output = times(input)
    if (request == ILUCG_REQUEST_PRECOND) output = input / center
  end do
  if (ierr == 0) call ilucg_rci_finish(s, x, ierr)
  if (ierr /= 0) print '(a)', ilucg_last_error()

  print '(a, es8.1)', 'relative residual', norm2(b - times(x)) / norm2(b)
  if (ierr /= 0 .or. .not. norm2(b - times(x)) <= 1e-8_real64 * norm2(b)) error stop 1
  call ilucg_solver_destroy(s)

contains

  function times(v)
    real(real64), intent(in) :: v(n)
    real(real64) :: times(n)
    times = west * eoshift(v, -1) + center * v + east * eoshift(v, 1)
  end function times
end program reverse
