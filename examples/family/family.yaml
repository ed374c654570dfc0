# rowgraft run family.yaml family.csv --extract ids.csv
target: Parent
model: model.ts # creates its tables if they are not there
shims: shims.ts
fields:
  Name: name
  Email: email
  Children: Child.name
  Street: Address.street # no column feeds the Household between a Parent and an Address: it is filled in
  City: Address.city
split:
  Children: ";"
