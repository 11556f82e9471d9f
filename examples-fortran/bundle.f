C     A TRANSIENT IN THE OLD STYLE, WHICH CALLS SLAP'S DSLUCN.
C     LINK IT WITH -LILUCG_LEGACY. THEN RUN IT AGAIN, UNCHANGED, WITH
C     ILUCG_OPTIONS="method=auto precond=auto" IN THE ENVIRONMENT.
      PROGRAM BUNDLE
      INCLUDE 'bundle.inc'
      PARAMETER (LENW=14*N+1, LENIW=10*N+13)
      COMMON /WORK/ A(7*N), RWORK(LENW), IA(7*N), JA(7*N), IWORK(LENIW)
      CALL INIT
      ITERS = 0
      SECS = 0.D0
      DO 30 ISTEP = 1, NSTEP
         CALL COEFF
         NELT = 0
         DO 20 M = 1, N
            NELT = NELT + 1
            IA(NELT) = M
            JA(NELT) = M
            A(NELT) = ACOF(M,0)
            DO 10 L = 1, 6
               IF (MNB(L,M) .EQ. 0) GO TO 10
               NELT = NELT + 1
               IA(NELT) = M
               JA(NELT) = MNB(L,M)
               A(NELT) = -ACOF(M,L)
   10       CONTINUE
   20    CONTINUE
         CALL CPU_TIME(T0)
         CALL DSLUCN(N, SRC, P, NELT, IA, JA, A, 0, 1, 1.D-8, 2000,
     &               ITER, ERR, IERR, 0, RWORK, LENW, IWORK, LENIW)
         CALL CPU_TIME(T1)
         ITERS = ITERS + ITER
         SECS = SECS + T1 - T0
         CALL EDIT(ISTEP, IERR, ITERS, SECS)
   30 CONTINUE
      END
      INCLUDE 'bundle_model.inc'
