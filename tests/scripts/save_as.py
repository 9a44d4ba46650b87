"""Saves nk.csv as the other kinds of data file, with the libraries that people use for them."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import xlwt
from scipy import io

table = pd.read_csv("nk.csv", index_col="date", float_precision="round_trip")
dates = [datetime.date(1990 + row // 4, 1 + 3 * (row % 4), 1) for row in range(len(table))]

book = openpyxl.Workbook()
book.active.append(["These figures are provisional"])
sheet = book.create_sheet("Quarterly data")
for row in [["A title"], [], [None, "Date", "Y", "PI", "R"]]:
    sheet.append(row)
for date, values in reversed(list(zip(dates, table.values.tolist()))):
    sheet.append([None, date, *values])
book.save("dated.xlsx")

old = xlwt.Workbook()
page = old.add_sheet("Sheet1")
for index, cells in enumerate([list(table), *table.values.tolist(), [9, 9, 9]]):
    for column, value in enumerate(cells):
        page.write(index, column + 1, value)
old.save("plain.xls")

io.savemat("saved.mat", {name: table[[name]].values for name in table} | {"about": {"by": "us"}}, do_compression=True)
io.savemat("values.mat", {"slopes": np.array([0.1, 0.35])})
names = np.array(["psi", "e_r", "e_g", "kappa", "rho_g"], dtype=object)
io.savemat("nk_mode.mat", {"xparam1": [[1.7], [0.25], [0.4], [0.15], [0.6]], "parameter_names": names})
