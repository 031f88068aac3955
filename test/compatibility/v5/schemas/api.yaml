openapi: 3.0.3
components:
  schemas:
    Receipt:
      type: object
      required: [total]
      properties:
        total: { type: number, multipleOf: 0.01 }
        voucher: { type: string, nullable: true }
