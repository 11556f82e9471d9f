C     THE 21-ARGUMENT ILUCG, WITH ARRAYS DECLARED LARGER THAN THE SYSTEM.
      PROGRAM FATMIC
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      PARAMETER (MAXNP=130, MXTNOD=125, MXJBD=7, NX=10, NNP=120)
      DIMENSION A(MAXNP,MXJBD), B(MAXNP), NC(MXJBD,MAXNP), ND(MAXNP)
      DIMENSION NT(MXTNOD), X(MAXNP), W(MAXNP,11), IL(MAXNP), IOFF(5)
      CHARACTER*80 LINE
      DATA IOFF /-10, -1, 0, 1, 10/
      OPEN (16, STATUS='SCRATCH')
      DO 30 ID = 1, 3
         DO 20 I = 1, NNP
            NT(I) = 0
            B(I) = 0.D0
            X(I) = 1.D300
            DO 10 L = 1, 5
               J = I + IOFF(L)
               IF (J .LT. 1 .OR. J .GT. NNP) GO TO 10
               IF (ABS(I-J).EQ.1 .AND. MOD(MIN(I,J),NX).EQ.0) GO TO 10
               NT(I) = NT(I) + 1
               IF (J .EQ. I) ND(I) = NT(I)
               NC(NT(I),I) = J
               A(I,NT(I)) = MERGE(4.D0 + ID, -1.D0 + .1D0*L, J .EQ. I)
               B(I) = B(I) + A(I,NT(I))*(2 + COS(DBLE(J)))
   10       CONTINUE
   20    CONTINUE
         IF (ID .EQ. 3) NC(1,7) = NNP + 1
         REWIND (16)
         CALL ILUCG(A, B, NC, ND, NT, 1.D-9, 1.05D-8, 1, 2-ID, MAXNP,
     &      MXTNOD, MXJBD, NNP, ID, W, W(1,2), W(1,3), W(1,4), W(1,5),
     &      IL, X)
         WRITE (16,*) 'END'
         REWIND (16)
         READ (16,'(A)') LINE
         IF (ID .EQ. 1 .AND. INDEX(LINE, 'iteration') .EQ. 0) STOP 1
         IF (ID .EQ. 2 .AND. INDEX(LINE, 'END') .EQ. 0) STOP 2
         IF (ID .EQ. 3 .AND. INDEX(LINE, 'WARNING') .EQ. 0) STOP 3
         DO 25 I = 1, MERGE(NNP, 0, ID .LT. 3)
            IF (.NOT. ABS(X(I) - 2 - COS(DBLE(I))) .LT. 1.D-8) STOP 4
            IF (ABS(B(I) - X(I)) .GT. 0) STOP 5
   25    CONTINUE
   30 CONTINUE
      END
