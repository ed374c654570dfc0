target: SaleLine # the record that each row is about
schema: schema.sql # run if the tables are not there yet
fields: # column of the file: where it goes
  Sale: Sale.number
  Date: Sale.sold_on
  Email: Customer.email
  Shop: Customer.name
  Country: Customer.country
  Code: Plant.code
  Plant: Plant.name
  Family: Plant.family.name
  Qty: quantity
defaults:
  Customer.country: NL
filters:
  SaleLine.quantity:
    dozen: 12
