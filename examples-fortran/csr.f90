! A matrix in compressed rows: first in one call, then through handles with new values.
program csr
  use ilucg_mod, only: ilucg_last_error, ilucg_matrix, ilucg_matrix_create_csr, ilucg_matrix_destroy, &
      ilucg_matrix_update_values, ilucg_solve, ilucg_solve_csr, ilucg_solver, ilucg_solver_create, ilucg_solver_destroy
  implicit none
  integer, parameter :: dp = kind(1d0)
  integer :: ia(5) = [1, 4, 6, 9, 11], ja(10) = [1, 2, 4, 2, 3, 1, 3, 4, 2, 4]
  real(dp) :: values(10) = [4, -1, -2, 5, -1, -1, 3, -1, -2, 6], b(4) = [1, 2, 3, 4], x(4) = 0
  type(ilucg_matrix) :: a
  type(ilucg_solver) :: s
  integer :: ierr

  call ilucg_solve_csr(ia, ja, values, b, x, ierr)
  call check()

  call ilucg_solver_create(s, 'method=gmres precond=ilu', ierr)
  if (ierr == 0) call ilucg_matrix_create_csr(a, ia, ja, values, ierr)
  values(1) = 7
  if (ierr == 0) call ilucg_matrix_update_values(a, values, ierr)
  if (ierr == 0) call ilucg_solve(s, a, b, x, ierr)
  call check()
  call ilucg_solver_destroy(s)
  call ilucg_matrix_destroy(a)

contains

  subroutine check()
    real(dp) :: r(4)
    integer :: i
    if (ierr /= 0) print '(a)', ilucg_last_error()
    r = [(b(i) - sum(values(ia(i):ia(i + 1) - 1) * x(ja(ia(i):ia(i + 1) - 1))), i = 1, 4)]
    print '(a, 4f10.6)', 'x =', x
    if (ierr /= 0 .or. .not. norm2(r) <= 1e-8_dp * norm2(b)) error stop 1
  end subroutine check
end program csr
