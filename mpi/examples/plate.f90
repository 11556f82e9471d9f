! Convection and diffusion on a square plate, with its grid lines shared among the ranks.
program plate
  use, intrinsic :: iso_fortran_env, only: real64
  use mpi, only: MPI_COMM_WORLD, MPI_DOUBLE_PRECISION, MPI_SUM, mpi_allreduce, mpi_comm_rank, mpi_comm_size, &
      mpi_finalize, mpi_init
  use ilucg_mod, only: ilucg_last_error, ilucg_solver, ilucg_solver_create, ilucg_solver_destroy
  use ilucg_mpi_mod, only: ilucg_mpi_matrix, ilucg_mpi_matrix_create_csr, ilucg_mpi_matrix_destroy, ilucg_mpi_solve
  implicit none
  integer, parameter :: dp = real64, side = 60, offsets(5) = [-side, -1, 0, 1, side]
  real(dp), parameter :: entries(5) = [-1.0_dp, -1.2_dp, 4.0_dp, -0.8_dp, -1.0_dp]
  integer, allocatable :: ia(:), ja(:)
  real(dp), allocatable :: values(:), b(:), x(:)
  real(dp) :: own(side**2), whole(side**2), r
  type(ilucg_mpi_matrix) :: a
  type(ilucg_solver) :: s
  integer :: ranks, rank, before, n, i, ierr
  logical :: inside(5)

  call mpi_init(ierr)
  call mpi_comm_size(MPI_COMM_WORLD, ranks, ierr)
  call mpi_comm_rank(MPI_COMM_WORLD, rank, ierr)
  before = side * (side * rank / ranks)
  n = side * (side * (rank + 1) / ranks) - before
  allocate (ia(n + 1), ja(5 * n), values(5 * n), b(n), x(n))
  ia(1) = 1
  do i = 1, n
    inside = [before + i > side, mod(i, side) /= 1, .true., mod(i, side) /= 0, before + i <= side * (side - 1)]
    ia(i + 1) = ia(i) + count(inside)
    ja(ia(i):ia(i + 1) - 1) = pack(before + i + offsets, inside)
    values(ia(i):ia(i + 1) - 1) = pack(entries, inside)
  end do
  b = 1
  x = 0

  call ilucg_solver_create(s, 'rtol=1d-10', ierr)
  if (ierr == 0) call ilucg_mpi_matrix_create_csr(a, MPI_COMM_WORLD, ia, ja, values, ierr)
  if (ierr == 0) call ilucg_mpi_solve(s, a, b, x, ierr)
  if (ierr /= 0) print '(a)', ilucg_last_error()
  if (ierr /= 0) error stop 1
  call ilucg_solver_destroy(s)
  call ilucg_mpi_matrix_destroy(a)

  own = 0
  own(before + 1:before + n) = x
  call mpi_allreduce(own, whole, side**2, MPI_DOUBLE_PRECISION, MPI_SUM, MPI_COMM_WORLD, ierr)
  r = norm2([(b(i) - sum(values(ia(i):ia(i + 1) - 1) * whole(ja(ia(i):ia(i + 1) - 1))), i = 1, n)]) / side
  print '(a, i0, a, es8.1)', 'rank ', rank, ': its share of the relative residual is', r
  if (.not. r <= 1e-10_dp) error stop 2
  call mpi_finalize(ierr)
end program plate
