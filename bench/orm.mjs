// The orders workload as an ORM script would load it: find or create, and a transaction for each row.
// usage: orm.mjs URL FILE
import { createReadStream } from 'node:fs';
import { parse } from 'csv-parse';
import { DataTypes, Sequelize } from 'sequelize';

const [url, file] = process.argv.slice(2);
const { username, password, hostname, port, pathname } = new URL(url);
const sequelize = new Sequelize(...[pathname.slice(1), username, password].map(decodeURIComponent), {
  dialect: 'postgres',
  host: decodeURIComponent(hostname),
  port: port || 5432,
  logging: false,
});
const define = (name, ...columns) =>
  sequelize.define(name, Object.fromEntries(columns.map((column) => [column, DataTypes.TEXT])), {
    timestamps: false,
    freezeTableName: true,
  });
const Category = define('category', 'name');
const Product = define('product', 'sku', 'name', 'category_id');
const Customer = define('customer', 'email', 'name');
const Address = define('address', 'customer_id', 'street', 'city', 'zip');
const Order = define('sales_order', 'number', 'placed_on', 'customer_id');
const Line = define('order_line', 'sales_order_id', 'line_no', 'product_id', 'quantity', 'unit_price');

for await (const row of createReadStream(file).pipe(parse({ columns: true }))) {
  await sequelize.transaction(async (transaction) => {
    const save = async (Type, where, values = {}) => {
      const found = await Type.findOne({ where, transaction });
      return (await (found?.update(values, { transaction }) ?? Type.create({ ...where, ...values }, { transaction })))
        .id;
    };
    const category_id = await save(Category, { name: row.Category });
    const product_id = await save(Product, { sku: row.SKU }, { name: row.Product, category_id });
    const customer_id = await save(Customer, { email: row.Email }, { name: row.Customer });
    await save(Address, { customer_id }, { street: row.Street, city: row.City, zip: row.Zip });
    const sales_order_id = await save(
      Order,
      { number: row['Order No'] },
      { placed_on: row['Order Date'], customer_id },
    );
    await save(
      Line,
      { sales_order_id, line_no: row['Line No'] },
      { product_id, quantity: row.Quantity, unit_price: row['Unit Price'] },
    );
  });
}
await sequelize.close();
