! The baseline for relinking: SLAP's algorithms as plain loops over its Column format, in work arrays that are kept.
! Each solver factors the matrix, starts from x, and stops as the routine that it stands for does.
module plain
  use, intrinsic :: iso_fortran_env, only: wp => real64
  implicit none
  private
  public :: craig, conjugate_gradients, gmres, make_room, orthomin, product

  ! Each column has its diagonal entry first, and the rest in ascending order. A symmetric one has its lower triangle.
  type, public :: columns
    integer :: n
    logical :: is_symmetric
    integer, allocatable :: row(:), start(:)
    real(wp), allocatable :: value(:)
  end type columns

  ! L by rows, and U by columns.
  type :: triangle
    integer, allocatable :: start(:), index(:)
    real(wp), allocatable :: value(:)
  end type triangle

  integer, parameter, public :: SAVED = 10
  type(triangle) :: l, u
  integer, allocatable :: next(:)
  real(wp), allocatable :: inverse(:), r(:), z(:), w(:), p(:, :), q(:, :), t(:, :)

contains

  subroutine make_room(a)
    type(columns), intent(in) :: a
    if (allocated(next)) deallocate (l%start, l%index, l%value, u%start, u%index, u%value, next, inverse, r, z, w, &
        p, q, t)
    allocate (l%start(a%n + 1), l%index(size(a%row)), l%value(size(a%row)), next(a%n), inverse(a%n))
    allocate (u%start(a%n + 1), u%index(size(a%row)), u%value(size(a%row)))
    allocate (r(a%n), z(a%n), w(a%n), p(a%n, 0:SAVED), q(a%n, 0:SAVED), t(a%n, 0:SAVED))
  end subroutine make_room

  subroutine product(a, x, y)
    type(columns), intent(in) :: a
    real(wp), intent(in) :: x(a%n)
    real(wp), intent(out) :: y(a%n)
    y = 0
    call scatter(a%n, a%start, a%row, a%value, x, y)
    if (a%is_symmetric) call gather(a%n, a%start, a%row, a%value, 1, x, y)
  end subroutine product

  subroutine scatter(n, start, row, value, x, y)
    integer, intent(in) :: n, start(*), row(*)
    real(wp), intent(in) :: value(*), x(n)
    real(wp), intent(inout) :: y(n)
    integer :: j, k
    do j = 1, n
      do k = start(j), start(j + 1) - 1
        y(row(k)) = y(row(k)) + value(k)*x(j)
      end do
    end do
  end subroutine scatter

  subroutine gather(n, start, row, value, skipped, x, y)
    integer, intent(in) :: n, start(*), row(*), skipped
    real(wp), intent(in) :: value(*), x(n)
    real(wp), intent(inout) :: y(n)
    integer :: j, k
    do j = 1, n
      do k = start(j) + skipped, start(j + 1) - 1
        y(j) = y(j) + value(k)*x(row(k))
      end do
    end do
  end subroutine gather

  ! A = L D U without fill. U is L' for a symmetric matrix.
  subroutine factor(a)
    type(columns), intent(in) :: a
    integer :: i, j, k, above
    next = 0
    do j = 1, a%n
      do k = a%start(j) + 1, a%start(j + 1) - 1
        if (a%row(k) > j) next(a%row(k)) = next(a%row(k)) + 1
      end do
    end do
    l%start(1) = 1
    do i = 1, a%n
      l%start(i + 1) = l%start(i) + next(i)
      next(i) = l%start(i)
    end do
    above = 1
    do j = 1, a%n
      inverse(j) = a%value(a%start(j))
      u%start(j) = above
      do k = a%start(j) + 1, a%start(j + 1) - 1
        i = a%row(k)
        if (i > j) then
          l%index(next(i)) = j
          l%value(next(i)) = a%value(k)
          next(i) = next(i) + 1
        else
          u%index(above) = i
          u%value(above) = a%value(k)
          above = above + 1
        end if
      end do
    end do
    u%start(a%n + 1) = above

    do i = 1, a%n
      do k = l%start(i), l%start(i + 1) - 1
        j = l%index(k)
        if (a%is_symmetric) then
          l%value(k) = (l%value(k) - shared(l, i, l, j))/inverse(j)
        else
          l%value(k) = (l%value(k) - shared(l, i, u, j))/inverse(j)
        end if
      end do
      do k = u%start(i), u%start(i + 1) - 1
        j = u%index(k)
        u%value(k) = (u%value(k) - shared(l, j, u, i))/inverse(j)
      end do
      if (a%is_symmetric) then
        inverse(i) = inverse(i) - shared(l, i, l, i)
      else
        inverse(i) = inverse(i) - shared(l, i, u, i)
      end if
    end do
    inverse = 1/inverse
  end subroutine factor

  ! The sum of left(i, k) D(k) right(k, j) over the indices that both lines have.
  real(wp) function shared(left, i, right, j)
    type(triangle), intent(in) :: left, right
    integer, intent(in) :: i, j
    integer :: one, other
    shared = 0
    one = left%start(i)
    other = right%start(j)
    do while (one < left%start(i + 1) .and. other < right%start(j + 1))
      if (left%index(one) < right%index(other)) then
        one = one + 1
      else if (left%index(one) > right%index(other)) then
        other = other + 1
      else
        shared = shared + left%value(one)*inverse(left%index(one))*right%value(other)
        one = one + 1
        other = other + 1
      end if
    end do
  end function shared

  ! x = (first D last')^-1 x.
  subroutine solve(first, last, x)
    type(triangle), intent(in) :: first, last
    real(wp), intent(inout) :: x(size(inverse))
    call forward(size(x), first%start, first%index, first%value, x)
    x = x*inverse
    call backward(size(x), last%start, last%index, last%value, x)
  end subroutine solve

  subroutine forward(n, start, index, value, x)
    integer, intent(in) :: n, start(*), index(*)
    real(wp), intent(in) :: value(*)
    real(wp), intent(inout) :: x(n)
    integer :: i, k
    do i = 2, n
      do k = start(i), start(i + 1) - 1
        x(i) = x(i) - value(k)*x(index(k))
      end do
    end do
  end subroutine forward

  subroutine backward(n, start, index, value, x)
    integer, intent(in) :: n, start(*), index(*)
    real(wp), intent(in) :: value(*)
    real(wp), intent(inout) :: x(n)
    integer :: j, k
    do j = n, 2, -1
      do k = start(j), start(j + 1) - 1
        x(index(k)) = x(index(k)) - value(k)*x(j)
      end do
    end do
  end subroutine backward

  real(wp) function norm(v)
    real(wp), intent(in) :: v(size(inverse))
    norm = sqrt(dot_product(v, v))
  end function norm

  subroutine begin(a, b, x)
    type(columns), intent(in) :: a
    real(wp), intent(in) :: b(a%n), x(a%n)
    call factor(a)
    call product(a, x, r)
    r = b - r
    z = r
  end subroutine begin

  ! DSICCG.
  integer function conjugate_gradients(a, b, x, tolerance) result(steps)
    type(columns), intent(in) :: a
    real(wp), intent(in) :: b(a%n), tolerance
    real(wp), intent(inout) :: x(a%n)
    real(wp) :: goal, rho, before, alpha
    call begin(a, b, x)
    goal = tolerance*norm(b)
    before = 1
    p(:, 0) = 0
    do steps = 0, 1000
      if (norm(r) <= goal) return
      z = r
      call solve(l, l, z)
      rho = dot_product(r, z)
      p(:, 0) = z + rho/before*p(:, 0)
      call product(a, p(:, 0), w)
      alpha = rho/dot_product(p(:, 0), w)
      x = x + alpha*p(:, 0)
      r = r - alpha*w
      before = rho
    end do
  end function conjugate_gradients

  ! DSLUCN.
  integer function craig(a, b, x, tolerance) result(steps)
    type(columns), intent(in) :: a
    real(wp), intent(in) :: b(a%n), tolerance
    real(wp), intent(inout) :: x(a%n)
    real(wp) :: goal, rho, before, alpha
    call begin(a, b, x)
    goal = tolerance*norm(b)
    before = 1
    p(:, 0) = 0
    do steps = 0, 1000
      if (norm(r) <= goal) return
      z = r
      call solve(l, u, z)
      call solve(u, l, z)
      rho = dot_product(r, z)
      p(:, 0) = z + rho/before*p(:, 0)
      w = 0
      call gather(a%n, a%start, a%row, a%value, 0, p(:, 0), w)
      alpha = rho/dot_product(w, w)
      x = x + alpha*w
      call product(a, w, z)
      r = r - alpha*z
      before = rho
    end do
  end function craig

  ! DSLUOM: q = A p, and t = M^-1 q is made orthogonal to the latest ones.
  integer function orthomin(a, b, x, tolerance) result(steps)
    type(columns), intent(in) :: a
    real(wp), intent(in) :: b(a%n), tolerance
    real(wp), intent(inout) :: x(a%n)
    real(wp) :: goal, squares(0:SAVED), alpha
    integer :: back, new, old
    call begin(a, b, x)
    call solve(l, u, z)
    goal = tolerance*norm(b)
    do steps = 0, 1000
      if (norm(r) <= goal) return
      new = mod(steps, SAVED + 1)
      p(:, new) = z
      call product(a, z, q(:, new))
      t(:, new) = q(:, new)
      call solve(l, u, t(:, new))
      do back = 1, min(steps, SAVED)
        old = mod(steps - back, SAVED + 1)
        alpha = dot_product(t(:, new), t(:, old))/squares(old)
        call subtract(alpha, p(:, old), p(:, new))
        call subtract(alpha, q(:, old), q(:, new))
        call subtract(alpha, t(:, old), t(:, new))
      end do
      squares(new) = dot_product(t(:, new), t(:, new))
      alpha = dot_product(z, t(:, new))/squares(new)
      x = x + alpha*p(:, new)
      r = r - alpha*q(:, new)
      z = z - alpha*t(:, new)
    end do
  end function orthomin

  subroutine subtract(alpha, x, y)
    real(wp), intent(in) :: alpha, x(size(inverse))
    real(wp), intent(inout) :: y(size(inverse))
    y = y - alpha*x
  end subroutine subtract

  ! DSLUGM, or DSILUS with DGMRES: on the left, with modified Gram-Schmidt, restarted from the recurred residual.
  integer function gmres(a, b, x, tolerance) result(steps)
    type(columns), intent(in) :: a
    real(wp), intent(in) :: b(a%n), tolerance
    real(wp), intent(inout) :: x(a%n)
    real(wp) :: goal, h(0:SAVED, 0:SAVED - 1), g(0:SAVED), c(0:SAVED - 1), s(0:SAVED - 1), length
    integer :: i, j, last
    call begin(a, b, x)
    call solve(l, u, z)
    w = b
    call solve(l, u, w)
    goal = tolerance*norm(w)
    steps = 0
    do while (steps < 1000)
      g(0) = norm(z)
      p(:, 0) = z*(1/g(0))
      do j = 0, SAVED - 1
        call product(a, p(:, j), w)
        call solve(l, u, w)
        do i = 0, j
          h(i, j) = dot_product(w, p(:, i))
          call subtract(h(i, j), p(:, i), w)
        end do
        h(j + 1, j) = norm(w)
        p(:, j + 1) = w*(1/h(j + 1, j))
        do i = 0, j - 1
          h(i:i + 1, j) = [c(i)*h(i, j) + s(i)*h(i + 1, j), c(i)*h(i + 1, j) - s(i)*h(i, j)]
        end do
        length = hypot(h(j, j), h(j + 1, j))
        c(j) = h(j, j)/length
        s(j) = h(j + 1, j)/length
        h(j, j) = length
        g(j:j + 1) = [c(j), -s(j)]*g(j)
        steps = steps + 1
        last = j
        if (abs(g(j + 1)) <= goal) exit
      end do
      do j = last, 0, -1
        g(j) = (g(j) - dot_product(h(j, j + 1:last), g(j + 1:last)))/h(j, j)
        call subtract(-g(j), p(:, j), x)
      end do
      if (abs(g(last + 1)) <= goal) return
      z = p(:, 0)
      do j = 0, last
        z = c(j)*p(:, j + 1) - s(j)*z
      end do
      z = g(last + 1)*z
    end do
  end function gmres
end module plain
