! A domain-decomposed grid code: heat spreads in a ring, which is cut into one block for each rank.
! Each block has a layer of ghost cells, which the library neither needs nor fills.
program blocks
  use, intrinsic :: iso_fortran_env, only: wp => real64
  use mpi_f08, only: MPI_COMM_WORLD, MPI_Comm, MPI_DOUBLE_PRECISION, MPI_IN_PLACE, MPI_SUM, mpi_allreduce, &
      mpi_cart_coords, mpi_cart_create, mpi_comm_rank, mpi_comm_size, mpi_dims_create, mpi_finalize, mpi_init
  use ilucg_mod, only: ilucg_last_error, ilucg_layout, ilucg_solver, ilucg_solver_create, ilucg_solver_destroy, &
      ilucg_solver_get_int
  use ilucg_mpi_mod, only: ilucg_mpi_matrix, ilucg_mpi_matrix_create_stencil, ilucg_mpi_matrix_destroy, &
      ilucg_mpi_matrix_update_stencil, ilucg_mpi_solve_n
  implicit none
  integer, parameter :: WHOLE(3) = [24, 36, 20]
  real(wp), allocatable, dimension(:, :, :) :: ap, an, b, t
  type(MPI_Comm) :: grid
  type(ilucg_mpi_matrix) :: a
  type(ilucg_solver) :: s
  integer :: ranks, rank, counts(3), place(3), first(3), last(3), step, iterations, ierr

  call mpi_init()
  call mpi_comm_size(MPI_COMM_WORLD, ranks)
  counts = 0
  call mpi_dims_create(ranks, 3, counts)
  call mpi_cart_create(MPI_COMM_WORLD, 3, counts, [.false., .true., .false.], .true., grid)
  call mpi_comm_rank(grid, rank)
  call mpi_cart_coords(grid, rank, 3, place)
  first = WHOLE*place/counts + 1
  last = WHOLE*(place + 1)/counts
  allocate (t(first(1) - 1:last(1) + 1, first(2) - 1:last(2) + 1, first(3) - 1:last(3) + 1), source=0.0_wp)
  allocate (ap, an, b, source=t)
  an = 1
  ap = 6

  call ilucg_solver_create(s, '', ierr)
  call check()
  call ilucg_mpi_matrix_create_stencil(a, grid, WHOLE, first, last - first + 1, ap, an, an, an, an, an, an, ierr, &
      ilucg_layout(shape(t), [1, 1, 1])//'neighbors=negated periodic=2 boundary=ignore')
  call check()
  do step = 1, 5
    ap = 6 + 0.1_wp/step
    b = 0.1_wp/step*t
    if (first(2) == 1) b(:, 1, :) = b(:, 1, :) + 1
    call ilucg_mpi_matrix_update_stencil(a, ap, an, an, an, an, an, an, ierr)
    call check()
    call ilucg_mpi_solve_n(s, a, size(t), b, t, ierr)
    call check()
    call ilucg_solver_get_int(s, 'iterations', iterations, ierr)
    if (rank == 0) print '(a, i0, a, i0, a)', 'step ', step, ': ', iterations, ' iterations'
    if (.not. relative_residual() <= 1.01e-8_wp) error stop 2
  end do
  call ilucg_solver_destroy(s)
  call ilucg_mpi_matrix_destroy(a)
  call mpi_finalize()

contains

  subroutine check()
    if (ierr /= 0) print '(a)', ilucg_last_error()
    if (ierr /= 0) error stop 1
  end subroutine check

  function gathered(own) result(field)
    real(wp), intent(in) :: own(0:, 0:, 0:)
    real(wp), allocatable :: field(:, :, :)
    allocate (field(WHOLE(1), WHOLE(2), WHOLE(3)), source=0.0_wp)
    associate (n => last - first + 1)
      field(first(1):last(1), first(2):last(2), first(3):last(3)) = own(1:n(1), 1:n(2), 1:n(3))
    end associate
    call mpi_allreduce(MPI_IN_PLACE, field, size(field), MPI_DOUBLE_PRECISION, MPI_SUM, grid)
  end function gathered

  real(wp) function relative_residual()
    associate (x => gathered(t), f => gathered(b))
      relative_residual = norm2(f - maxval(ap)*x + eoshift(x, -1, dim=1) + eoshift(x, 1, dim=1) + cshift(x, -1, 2) &
          + cshift(x, 1, 2) + eoshift(x, -1, dim=3) + eoshift(x, 1, dim=3))/norm2(f)
    end associate
  end function relative_residual
end program blocks
