using LabelFs.Cli;

return CommandLine.Run(ArgumentBytes.Restore(args), Printer.Standard());
