;; Relaxed SIMD is not supported.
(module
  (func (param v128)
    local.get 0
    i32x4.relaxed_trunc_f32x4_s ;; expect refusal: unsupported
    drop))
