! The module's forms: kinds, ranks, sections, explicit extents, keywords, handles, state and callbacks.
module hooks
  use, intrinsic :: iso_fortran_env, only: int32, real64
  implicit none
  private
  public :: add_nothing, stop_at_two
  integer, public :: sums = 0
contains
  subroutine stop_at_two(iteration, relative_residual, ierr)
    integer(int32), intent(in) :: iteration
    real(real64), intent(in) :: relative_residual
    integer(int32), intent(out) :: ierr
    ierr = merge(1_int32, 0_int32, iteration == 2 .and. relative_residual > 0)
  end subroutine stop_at_two

  subroutine add_nothing(count, values, ierr)
    integer(int32), intent(in) :: count
    real(real64), intent(inout) :: values(count)
    integer(int32), intent(out) :: ierr
    sums = sums + min(1, size(values))
    ierr = 0
  end subroutine add_nothing
end module hooks

program forms
  use, intrinsic :: iso_fortran_env, only: int32, int64, real32, real64
  use hooks, only: add_nothing, stop_at_two, sums
  ! allow(use-all)
  use ilucg_mod
  implicit none
  real(real64) :: c(7, 6, 5, 7), b(7, 6, 5), x(7, 6, 5)
  type(ilucg_matrix) :: a
  type(ilucg_precond) :: m
  type(ilucg_solver) :: s
  integer :: ierr

  c = 1
  c(:, :, :, 1) = 6.5_real64
  c(:, :, :, 2) = 1.4_real64
  b = 1
  b(3, :, :) = -2
  call ilucg_solver_create(s, 'rtol=1d-10', ierr)
  call sections_and_ghosts()
  call explicit_extents()
  call five_arrays()
  call single_precision()
  call lists_and_tables()
  call long_sizes()
  call state_and_hooks()
  call diagonal()
  call mistakes()

contains

  subroutine expect(status, what)
    integer, intent(in) :: status
    character(len=*), intent(in) :: what
    if (ierr == status) return
    print '(a, a, i0, a, a)', what, ': status ', ierr, ': ', ilucg_last_error()
    error stop 1
  end subroutine expect

  subroutine require(condition, what)
    logical, intent(in) :: condition
    character(len=*), intent(in) :: what
    if (.not. condition) ierr = 99
    call expect(0, what)
  end subroutine require

  ! Whether p solves the system, with negated neighbors, on a box of its shape.
  logical function solves(p, f, tolerance)
    real(real64), intent(in) :: p(:, :, :), f(:, :, :), tolerance
    solves = norm2(f - 6.5_real64 * p + 1.4_real64 * eoshift(p, -1, dim=1) + eoshift(p, 1, &
        dim=1) + eoshift(p, -1, dim=2) &
        + eoshift(p, 1, dim=2) + eoshift(p, -1, dim=3) + eoshift(p, 1, dim=3)) <= tolerance * norm2(f)
  end function solves

  subroutine sections_and_ghosts()
    x = 0
    associate (d => c(::2, 2:5, :, :))
      call ilucg_matrix_create_stencil(a, d(:, :, :, 1), d(:, :, :, 2), d(:, :, :, 3), d(:, :, :, 4), d(:, :, :, 5), &
          d(:, :, :, 6), d(:, :, :, 7), ierr, layout='neighbors=negated')
    end associate
    call ilucg_solve(s=s, a=a, x=x(::2, 2:5, :), b=b(::2, 2:5, :), ierr=ierr)
    call require(solves(x(::2, 2:5, :), b(::2, 2:5, :), 1e-10_real64) .and. norm2(x(2::2, :, :)) <= 0, 'sections')
    call ilucg_matrix_destroy(a)

    x = 0
    call ilucg_solve_stencil(c(:, :, :, 1), c(:, :, :, 2), c(:, :, :, 3), c(:, :, :, 4), c(:, :, :, 5), c(:, :, :, 6), &
        c(:, :, :, 7), b, x, ierr, layout='neighbors=negated ghosts=1x1x1 boundary=values')
    call require(solves(x(2:6, 2:5, 2:4), b(2:6, 2:5, 2:4), 1e-8_real64) .and. norm2(x(1, :, :)) <= 0, 'ghosts')

    call ilucg_solve_stencil(c(:, :, 1, 1), -c(:, :, 1, 2), -c(:, :, 1, 3), -c(:, :, 1, 4), -c(:, :, 1, 5), &
        b(:, :, 1), &
        x(:, :, 1), ierr, options='method=dlm3')
    call require(solves(x(:, :, 1:1), b(:, :, 1:1), 1e-8_real64), 'five points')
  end subroutine sections_and_ghosts

  subroutine explicit_extents()
    real(real64) :: y(210)
    x = 0
    call ilucg_matrix_create_stencil_n_f64(a, 7, 6, 5, c(1, 1, 1, 1), c(1, 1, 1, 2), c(1, 1, 1, 3), c(1, 1, 1, 4), &
        c(1, 1, 1, 5), c(1, 1, 1, 6), c(1, 1, 1, 7), ierr, 'neighbors=negated')
    call ilucg_precond_create(m, a, 'precond=ilu inner=1', ierr)
    call ilucg_precond_update(m, a, ierr)
    call ilucg_solve_n(s, a, 210, b, x, ierr, precond=m)
    call require(solves(x, b, 1e-10_real64), 'explicit extents')
    call ilucg_matrix_apply_n_f64(a, .false., 210, x, y, ierr)
    call require(norm2(y - reshape(b, [210])) < 1e-8_real64, 'a product')
    call ilucg_precond_apply(m, ILUCG_MODE_M, b, x, ierr)
    call require(solves(x, b, 0.3_real64), 'a preconditioner')
    call ilucg_precond_destroy(m)
  end subroutine explicit_extents

  ! A flat grid of 5 x 4 cells within arrays of 7 x 6, as two-dimensional codes declare them.
  subroutine five_arrays()
    type(ilucg_matrix) :: flat
    type(ilucg_solver) :: kept
    character(len=:), allocatable :: layout
    integer :: call_number
    layout = ilucg_layout([7, 6], [1, 1])//'neighbors=negated boundary=ignore'
    call require(ilucg_layout([52, 100, 3]) == 'extents=52x100x3', 'a layout from integers')
    associate (d => c(:, :, 1, :), f => b(:, :, 1), p => x(:, :, 1))
      do call_number = 1, 2
        x = 0
        call ilucg_solve_stencil_n(5, 4, merge(1, 2, call_number == 2)*d(:, :, 1), d(:, :, 2), d(:, :, 3), d(:, :, 4), &
            d(:, :, 5), f, p, ierr, solver=kept, layout=layout)
        call require(solves(x(2:6, 2:5, 1:1), b(2:6, 2:5, 1:1), 1e-8_real64) .eqv. call_number == 2, 'five arrays')
      end do
      x = 0
      call ilucg_matrix_create_stencil_n(flat, 5, 4, d(:, :, 2), d(:, :, 2), d(:, :, 3), d(:, :, 4), d(:, :, 5), ierr, &
          layout)
      call ilucg_matrix_update_stencil_n(flat, d(:, :, 1), d(:, :, 2), d(:, :, 3), d(:, :, 4), d(:, :, 5), ierr)
      call ilucg_solve(kept, flat, f, p, ierr)
      call require(solves(x(2:6, 2:5, 1:1), b(2:6, 2:5, 1:1), 1e-8_real64), 'a matrix from five arrays')
      call ilucg_solve_stencil_n(5, 4, d(:, :, 1), d(:, :, 2), d(:, :, 3), d(:, :, 4), d(:, :, 5), f, p, ierr, &
          layout=layout//' periodic=3')
      if (index(ilucg_last_error(), 'lower3') == 0) ierr = 99
      call expect(ILUCG_ERROR_ARGUMENT, 'five arrays and a third axis that is periodic')
    end associate
    call ilucg_matrix_destroy(flat)
    call ilucg_solver_destroy(kept)
  end subroutine five_arrays

  subroutine single_precision()
    real(real32) :: d(7, 6, 5, 7), p(7, 6, 5), residual
    type(ilucg_solver) :: kept
    integer :: iterations(2), call_number
    d = real(c, real32)
    do call_number = 1, 2
      p = 0
      call ilucg_solve_stencil_n(7, 6, 5, d(:, :, :, 1), d(:, :, :, 2), d(:, :, :, 3), d(:, :, :, 4), d(:, :, :, 5), &
          d(:, :, :, 6), d(:, :, :, 7), real(b, real32), p, ierr, '', iterations(call_number), kept, &
          'neighbors=negated')
      call require(solves(real(p, real64), b, 1e-6_real64), 'single precision')
    end do
    call ilucg_solver_get_real(kept, 'rounded_relative_residual', residual, ierr)
    call require(iterations(1) > 0 .and. iterations(2) == 0 .and. residual > 1e-8, 'a solver kept by the driver')
    call ilucg_solver_destroy(kept)
  end subroutine single_precision

  ! Each of these is the matrix [2 1; 0 4].
  subroutine lists_and_tables()
    type(ilucg_matrix) :: forms_of(4)
    real(real32) :: y(2), zero(2)
    integer :: i
    zero = 0
    call ilucg_matrix_create_csr(forms_of(1), [1_int64, 3_int64, 4_int64], [1_int64, 2_int64, 2_int64, 99_int64], &
        real([2, 1, 4, 99], real32), ierr)
    call ilucg_matrix_create_csc_n(forms_of(2), 2, int([1, 2, 4], int32), int([1, 1, 2], int32), real([2, 1, &
        4], real64), ierr)
    call ilucg_matrix_create_coo(forms_of(3), 2, [2, 1, 1], [2, 2, 1], real([9, 9, 9], real64), ierr)
    call ilucg_matrix_update_values(forms_of(3), real([4, 1, 2], real32), ierr)
    call ilucg_matrix_create_neighbors(forms_of(4), reshape([0, 0, 0, 2, 0, 0, 0, 0, 1, 0, 0, 0], [6, 2]), &
        real([2, 4], real32), zero, zero, zero, real([1, 7], real32), zero, zero, ierr)
    do i = 1, 4
      call ilucg_matrix_apply(forms_of(i), .false., real([1, 2], real32), y, ierr)
      call require(all(nint(y) == [4, 8]), 'a list of entries')
      call ilucg_matrix_destroy(forms_of(i))
    end do
  end subroutine lists_and_tables

  subroutine long_sizes()
    integer(int64), parameter :: n = 2, nnz = 3
    integer(int64), parameter :: starts(3) = [1, 3, 4], rows(3) = [1, 1, 2], columns(3) = [1, 2, 2]
    real(real64), parameter :: values(3) = [2, 1, 4], rhs(2) = [4, 8]
    type(ilucg_matrix) :: forms_of(3)
    type(ilucg_solver) :: solver
    real(real64) :: y(2)
    integer :: i
    call ilucg_matrix_create_csr_n(forms_of(1), n, starts, columns, values, ierr)
    call ilucg_matrix_create_coo(forms_of(2), n, rows, columns, values, ierr)
    call ilucg_matrix_create_coo_n(forms_of(3), n, nnz, rows, columns, 2 * values, ierr)
    call ilucg_matrix_update_values_n(forms_of(3), nnz, values, ierr)
    call ilucg_solver_create(solver, '', ierr)
    do i = 1, 3
      y = 0
      call ilucg_solve_n(solver, forms_of(i), n, rhs, y, ierr)
      call require(ierr == 0 .and. all(abs(y - [1, 2]) < 1e-6_real64), 'sizes of 8 bytes')
      call ilucg_solve_n(solver, forms_of(i), n + 2_int64**32, rhs, y, ierr)
      call expect(ILUCG_ERROR_ARGUMENT, 'a size beyond 4 bytes')
      call ilucg_matrix_destroy(forms_of(i))
    end do
    call ilucg_solver_destroy(solver)
    y = 0
    call ilucg_solve_csr_n(n, starts, columns, values, rhs, y, ierr)
    call require(ierr == 0 .and. all(abs(y - [1, 2]) < 1e-6_real64), 'one call with a size of 8 bytes')
  end subroutine long_sizes

  subroutine state_and_hooks()
    integer(ILUCG_BYTE), allocatable :: bytes(:)
    integer(int32) :: iterations
    integer :: length
    character(len=12) :: method
    call ilucg_solver_save_state(s, bytes, ierr)
    call ilucg_solver_save_state_n(s, 0, bytes, length, ierr)
    call require(length == size(bytes), 'the size of a state')
    call ilucg_solver_reset(s, ierr)
    call ilucg_solver_load_state(s, bytes(2:), ierr)
    call expect(ILUCG_ERROR_FILE, 'a cut state')
    call ilucg_solver_load_state_n(s, length, bytes, ierr)
    x = 0
    call ilucg_solve(s, a, b, x, ierr)
    call ilucg_solver_get_int(s, 'iterations', iterations, ierr)
    call require(iterations == 0 .and. solves(x, b, 1e-10_real64), 'a loaded state')

    call ilucg_solver_set_options(s, 'method=dlm1 guess=zero', ierr)
    call ilucg_solver_set_monitor(s, stop_at_two, ierr)
    call ilucg_solve(s, a, b, x, ierr)
    call expect(ILUCG_STOPPED, 'a monitor')
    call ilucg_solver_get_text(s, 'method', method, ierr)
    call require(method == 'dlm1', 'a text')
    call ilucg_solver_clear_monitor(s, ierr)
    call ilucg_solver_set_sum(s, add_nothing, ierr)
    call ilucg_solve(s, a, b, x, ierr)
    call require(sums > 10 .and. solves(x, b, 1e-10_real64), 'a sum')
    call ilucg_solver_clear_sum(s, ierr)
  end subroutine state_and_hooks

  subroutine diagonal()
    type(ilucg_solver) :: loop
    real(real64), pointer :: input(:), output(:)
    integer :: request
    call ilucg_solver_create(loop, 'precond=jacobi', ierr)
    call ilucg_solver_set_diagonal(loop, c(:, :, :, 1), ierr)
    x = 0
    call ilucg_rci_start(loop, b, x, ierr)
    do while (ierr == 0)
      call ilucg_rci_next(loop, request, input, output, ierr)
      if (request == ILUCG_REQUEST_DONE) exit
      call ilucg_matrix_apply_n(a, .false., size(input), input, output, ierr)
    end do
    call ilucg_rci_finish(loop, x, ierr)
    call require(solves(x, b, 1e-8_real64), 'a diagonal')
    call ilucg_solver_clear_diagonal(loop, ierr)
    call ilucg_rci_start(loop, b, x, ierr)
    call expect(ILUCG_ERROR_OPTION, 'a cleared diagonal')
    call ilucg_solver_destroy(loop)
  end subroutine diagonal

  subroutine mistakes()
    call ilucg_solve(s, a, b, x(2:, :, :), ierr)
    call expect(ILUCG_ERROR_ARGUMENT, 'arrays of two sizes')
    call ilucg_solve(s, a, b, x, ierr, precond=m)
    call expect(ILUCG_ERROR_ARGUMENT, 'an empty preconditioner')
    call ilucg_matrix_update_stencil(a, c(2:, :, :, 1), b, b, b, b, b, b, ierr)
    call expect(ILUCG_ERROR_ARGUMENT, 'a short array')
    call ilucg_matrix_create_csr(a, [1, 3, 9], [1, 2, 2], real([2, 1, 4], real64), ierr)
    call expect(ILUCG_ERROR_ARGUMENT, 'starts beyond the arrays')
    call ilucg_matrix_destroy(a)
    call ilucg_matrix_destroy(a)
    call ilucg_solve(s, a, b, x, ierr)
    call expect(ILUCG_ERROR_ARGUMENT, 'a destroyed matrix')
    call ilucg_solver_destroy(s, ierr)
    call require(index(ilucg_last_error(), 'was destroyed') > 0, 'the message')
    call require(index(ilucg_version(), '.') > 1, 'the version')
  end subroutine mistakes
end program forms
