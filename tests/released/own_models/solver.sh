#!/bin/sh
echo "force = $(cat deck.txt)"
