! Matrices of blocks: the order of a block's entries, updates, and arrays of the wrong shape.
program blocks
  use, intrinsic :: iso_fortran_env, only: int32, real64
  use ilucg_mod, only: ILUCG_ERROR_ARGUMENT, ilucg_last_error, ilucg_matrix, ilucg_matrix_apply, &
      ilucg_matrix_create_block_stencil, ilucg_matrix_create_bsr, ilucg_matrix_destroy, &
      ilucg_matrix_update_block_stencil, ilucg_matrix_update_values
  implicit none
  real(real64) :: c(3, 3, 2, 3), x(3, 2), y(3, 2), wanted(3, 2), values(3, 3, 4)
  type(ilucg_matrix) :: a
  integer :: i, ierr

  c = reshape([(real(mod(7 * i * i, 23), real64), i = 1, size(c))], shape(c))
  x = reshape([(real(i, real64), i = 1, size(x))], shape(x))
  wanted(:, 1) = matmul(c(:, :, 1, 1), x(:, 1)) + matmul(c(:, :, 1, 3), x(:, 2))
  wanted(:, 2) = matmul(c(:, :, 2, 1), x(:, 2)) + matmul(c(:, :, 2, 2), x(:, 1))

  call ilucg_matrix_create_block_stencil(a, c(:, :, :, 1), c(:, :, :, 2), c(:, :, :, 3), ierr)
  call expect(0, 1)
  call ilucg_matrix_update_block_stencil(a, 2 * c(:, :, :, 1), 2 * c(:, :, :, 2), 2 * c(:, :, :, 3), ierr)
  call expect(0, 2)
  call ilucg_matrix_update_block_stencil(a, c(:, :, :1, 1), c(:, :, :1, 2), c(:, :, :1, 3), ierr)
  call expect(ILUCG_ERROR_ARGUMENT, 2)
  call ilucg_matrix_destroy(a)

  values = reshape([c(:, :, 1, 3), c(:, :, 1, 1), c(:, :, 2, 2), c(:, :, 2, 1)], shape(values))
  call ilucg_matrix_create_bsr(a, int([1, 3, 5], int32), int([2, 1, 1, 2], int32), values, ierr)
  call expect(0, 1)
  call ilucg_matrix_update_values(a, 3 * values, ierr)
  call expect(0, 3)
  call ilucg_matrix_update_block_stencil(a, c(:, :, :, 1), c(:, :, :, 2), c(:, :, :, 3), ierr)
  call expect(ILUCG_ERROR_ARGUMENT, 3)
  call ilucg_matrix_create_bsr(a, int([1, 3, 5], int32), int([2, 1, 1, 2], int32), values(:2, :, :), ierr)
  call expect(ILUCG_ERROR_ARGUMENT, 3)
  call ilucg_matrix_destroy(a)

contains

  ! Checks the last status, and that the matrix is now this multiple of the first.
  subroutine expect(status, multiple)
    integer, intent(in) :: status, multiple
    if (ierr /= status) then
      print '(i0, 2a)', ierr, ': ', ilucg_last_error()
      error stop 1
    end if
    call ilucg_matrix_apply(a, .false., x, y, ierr)
    if (ierr /= 0 .or. maxval(abs(y - multiple * wanted)) > 0) error stop 'the product is wrong'
  end subroutine expect
end program blocks
